"""A study that lives in one file, as `simsel ask` and `simsel tell` use it."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simsel.core.problem.problem import Problem
from simsel.core.problem.question import QUESTION, question
from simsel.core.problem.systems import Row, is_plain, read_systems
from simsel.core.problem.variables import space_from, written
from simsel.core.simulation.streams import integer_seed
from simsel.display.text import label_text
from simsel.io.journal import journal_path
from simsel.io.plain import plain
from simsel.io.result_journal import read_setup
from simsel.studies.open_study import OpenStudy
from simsel.studies.select import method_for

_GROWTH = 1.0  # Each round doubles what is still in doubt, since a person runs the rounds.
RESULT = "result"  # The column of an output that has no name.
_NOT_GIVEN = {"minimize": True, "crn": False, "on_error": "raise"}
_KEYWORDS = (
    "objective",
    "constraints",
    "baseline",
    "quantile",
    "output_range",
    "delta",
    "alpha",
    "budget",
)


class StudyFile:
    """A journal that also holds the study's setup: its systems and its question.

    Args:
        changes: Arguments of `Study`. With `systems` they are the whole setup; otherwise they
            replace only those arguments of the file's.

    Attributes:
        was_changed: Whether the file had another setup before.
        settings, outputs: The columns of a file of runs, besides its trial and seed.
    """

    def __init__(
        self,
        path: Path,
        changes: Mapping[str, Any] | None = None,
        seed: int | None = None,
        start_from: object = None,
    ) -> None:
        file = journal_path(path)
        assert file is not None
        stored = read_setup(file)
        changes = changes or {}
        if "systems" in changes:
            setup = _stored_form(dict.fromkeys(_KEYWORDS) | _NOT_GIVEN | dict(changes))
        elif stored is not None:
            setup = stored | _as_json(changes)
        else:
            fault = (
                f"{path} was not begun by simsel ask."
                if file.exists()
                else f"There is no study {path}."
            )
            raise ValueError(
                f"{fault} Begin one with simsel ask {path}, its --systems, --grid or --space, and "
                "--delta or --budget."
            )
        self.study = study = OpenStudy(_arguments(setup), seed, file, start_from)
        self.was_changed = stored not in (None, setup)

        journal = study.held.journal
        assert journal is not None
        if setup != stored:
            line = {"setup": setup, "first_own_trial": study.next_id}
            with study.held.writing():
                journal.write([line])
            journal.read(line)
        trials = study.table.trials
        study.held.own.update(at for n, at in trials.items() if n >= journal.first_own_trial)
        if journal.is_old and journal.first_own_trial == 0:
            study.held.own.update(map(study.table.address_at, range(len(study.table))))

        space, problem = study.simulation.space, study.simulation.problem
        self.settings = list(dict.fromkeys(name for x in space.examples for name in settings_of(x)))
        self.needed = list(dict.fromkeys([problem.objective or RESULT, *problem.deciding_outputs]))
        # An output that is also a setting, such as a number of staff, need not be typed again.
        self.outputs = [name for name in self.needed if name not in self.settings] or [RESULT]

    def next_runs(self) -> list[list[Any]]:
        """A header, and a row for each trial that the method waits for."""
        study, streams = self.study, self.study.simulation.streams
        rows: list[list[Any]] = [["trial", *self.settings, "seed", *self.outputs]]
        for number in study.hand_out():
            call = study.held.call_at(study.table.trials[number])
            settings = settings_of(call.x)
            seed = integer_seed(streams.at(call.stream, call.replication))
            blanks = [None] * len(self.outputs)
            rows.append([number, *map(settings.get, self.settings), seed, *blanks])
        return rows


def settings_of(x: Any) -> Mapping[str, Any]:
    return x if isinstance(x, Mapping) else {"x": x}


def _as_json(value: Any) -> Any:
    return json.loads(json.dumps(plain(value)))


def _stored_form(setup: dict[str, Any]) -> dict[str, Any]:
    space: Any = read_systems(setup["systems"])
    if not is_plain([space.labels, space.values]):
        raise ValueError("simsel ask needs systems that are numbers, words or settings.")
    names = {str(name).casefold() for x in space.examples for name in settings_of(x)}
    if clash := names & {"trial", "seed", RESULT}:
        raise ValueError(f"A setting is called {min(clash)}, which is taken. Rename it.")
    if space.listed is None:
        return _as_json(setup | {"systems": None, "space": written(space.actions)})
    systems = space.values
    if space.labels is not space.values:
        systems = dict(zip(map(label_text, space.labels), space.values, strict=True))
    return _as_json(setup | {"systems": systems})


def _arguments(setup: dict[str, Any]) -> dict[str, Any]:
    """Those of `OpenStudy`."""
    if setup["delta"] is None and setup["budget"] is None:
        raise ValueError("Say when to stop: give --delta or --budget.")
    arguments = dict(setup)
    if "space" in setup:
        arguments["systems"] = space_from(arguments.pop("space"))
        return arguments

    def named(x: Any) -> Any:
        return Row(x) if isinstance(x, dict) else x

    systems = setup["systems"]
    if isinstance(systems, dict):
        arguments["systems"] = {label: named(x) for label, x in systems.items()}
    else:
        arguments["systems"] = list(map(named, systems))
    asked = {name: arguments.get(name) for name in QUESTION}
    method = method_for(Problem(**question(read_systems(arguments["systems"]), **asked)))
    arguments["agent"] = method(setup["delta"], setup["alpha"] or 0.05, growth=_GROWTH)
    return arguments
