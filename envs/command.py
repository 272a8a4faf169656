"""An outside program as an environment."""

import os
import re
import shlex
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simsel import _checks as checks
from simsel.core.simulation.env import SimulationEnv
from simsel.core.simulation.function import FunctionSimulation
from simsel.core.simulation.streams import integer_seed
from simsel.envs._named_files import describe_files
from simsel.envs._program import Program, run_program
from simsel.envs.function import with_endurance
from simsel.io.journal import digest, journal_path
from simsel.parallel.workers import Workers

_PLACEHOLDER = re.compile(r"\{\{([^{}\"':]+)\}\}|\{([^{}\"':]+)\}")
_SHELL_WORDS = {"|", "||", "&&", "&", ";", "<", ">", ">>", "2>", "2>&1"}


class CommandEnv(SimulationEnv):
    """Any program as an environment.

    ## Description
    A step runs `command` once, without a shell. In each of its arguments, `{seed}` becomes the
    replication's seed (1 to 2³¹ - 2), `{beds}` a system's value of that name, and `{x}` a system
    that has no named parts. A value stays one argument. `{{beds}}` stands for `{beds}` itself.

    ## Actions
    The position of a system in `systems`; or the system itself, if `systems` is a space. A
    point's coordinates are `{x0}`, `{x1}` and so on.

    ## Reward
    The number on the last line that the program prints, negated if `minimize`. If its output
    ends in a JSON object instead, `objective` names that number, and the object's other numbers
    reach the report. A non-zero exit status is a failure, whose error shows the error output.

    ## Arguments
    - `command`: one string, which is split as a shell would, or a list of arguments.
    - `timeout`: the seconds that one replication may take, or None for no limit.
    - `systems`, `minimize`, `crn`, `objective`, `n_jobs`, `journal` and the rest: as in
      `FunctionEnv`. With `crn`, replication j of every system gets the same seed.

    >>> import sys
    >>> from simsel.envs import CommandEnv
    >>> env = CommandEnv([sys.executable, "-c", "print({x} + {seed} % 1)"], [3, 4])
    >>> _ = env.reset(seed=1)
    >>> env.step(1)[1]
    -4.0
    """

    def __init__(
        self,
        command: str | Sequence[str | os.PathLike[str]],
        systems: Any,
        *,
        minimize: bool | Sequence[bool] = True,
        crn: bool = False,
        objective: str | Sequence[str] | None = None,
        timeout: float | None = 3600.0,
        n_jobs: int | None = 1,
        journal: str | os.PathLike[str] | None = None,
        on_error: str | float = "raise",
        time_limit: float | None = None,
        **declarations: Any,
    ) -> None:
        timeout = None if timeout is None else checks.positive("timeout", timeout)
        self.__command = _Command(_split(command), timeout)
        declarations |= {"minimize": minimize, "crn": crn, "objective": objective}
        super().__init__(systems, **declarations)
        self.problem = with_endurance(self.problem, on_error, time_limit)
        space = self.__simsel__.space
        workers = Workers(n_jobs, "threads")  # Each program is a process already.
        self.__command.check(space.values or [self.action_space.sample()])
        self.__simsel__ = _CommandSimulation(
            space, self.__command, CommandEnv.simulate, workers, journal_path(journal)
        )
        self.__simsel__.timeout = timeout
        self.__simsel__.watch.calls_left = 0  # A program cannot touch this process's generators.

    def simulate(self, x: Any, rng: np.random.Generator) -> Any:
        return self.__command(x, rng)

    def _journal_identity(self) -> object:
        return shlex.join(self.__command.words)


class _CommandSimulation(FunctionSimulation):
    function: "_Command"

    def fingerprint(self) -> str:
        words = self.function.words_for(self.space.examples)
        return digest([self.function.words, describe_files(words, self.path)])

    def close(self) -> None:
        super().close()
        for program in list(self.function.running):
            program.end()


class _Command:
    def __init__(self, words: list[str], timeout: float | None) -> None:
        self.words = words
        self.timeout = timeout
        self.running: set[Program] = set()

    def __reduce__(self) -> Any:
        return _Command, (self.words, self.timeout)

    def __call__(self, x: Any, rng: np.random.Generator) -> Any:
        values = _fields(x) | {"seed": integer_seed(rng)}
        arguments = [_filled(word, values) for word in self.words]
        return run_program(arguments, self.timeout, self.running)

    def words_for(self, systems: Sequence[Any]) -> set[str]:
        """Return every argument that these systems give, with * for what a search may choose."""
        words: set[str] = set()
        for fields in map(_fields, systems) if systems else [{}]:
            # A file with the seed in its name is one that the program writes.
            values = fields | {"seed": "{seed}"}
            words.update(_filled(word, values) for word in self.words)
        return words

    def check(self, systems: Sequence[Any]) -> None:
        used = {m[2] for word in self.words for m in _PLACEHOLDER.finditer(word) if m[2]}
        for x in systems:
            fields = _fields(x)
            known = ", ".join(f"{{{name}}}" for name in fields)
            if "seed" in fields:
                raise ValueError("The systems have a part named seed, which is taken. Rename it.")
            for name in sorted(used - {"seed"}):
                if name not in fields:
                    raise ValueError(
                        f"command has {{{name}}}, but the systems give only {known}. For the "
                        f"braces themselves, write {{{{{name}}}}}."
                    )
                if fields[name] is None or fields[name] != fields[name]:
                    raise ValueError(f"The system {x} has no value for {{{name}}}.")
        if used <= {"seed"} and len(systems) > 1:
            raise ValueError(f"command would be the same for every system. Put in {known}.")
        if "seed" not in used:
            warnings.warn(
                "command has no {seed}, so the run cannot be repeated, and a program with a "
                "fixed seed of its own will give the same replication each time.",
                stacklevel=3,
            )


def _split(command: Any) -> list[str]:
    if not isinstance(command, str):
        words = [str(word) for word in command]
    else:
        try:
            # On Windows a backslash parts a path, and escapes nothing.
            words = shlex.split(command.replace("\\", "\\\\") if os.name == "nt" else command)
        except ValueError as error:
            raise ValueError(f"command={command!r} cannot be split: {error}.") from None
        if operators := _SHELL_WORDS & set(command.split()) & set(words):
            raise ValueError(
                f"command has {min(operators)}, but no shell runs it. Put that part in a script."
            )
    if not words:
        raise ValueError("command is empty. Give a program and its arguments.")
    return words


def _filled(word: str, values: Mapping[str, Any]) -> str:
    def fill(match: re.Match[str]) -> str:
        if match[1]:
            return f"{{{match[1]}}}"
        return _spelled(values.get(match[2], "*"))

    return _PLACEHOLDER.sub(fill, word)


def _fields(x: Any) -> dict[str, Any]:
    """What the placeholders can name."""
    parts = x if isinstance(x, Mapping) else {"x": x}
    fields: dict[str, Any] = {}
    for name, value in parts.items():
        if not isinstance(value, list | tuple | np.ndarray):
            fields[str(name)] = value
            continue
        fields |= {f"{name}{place}": part for place, part in enumerate(value)}
        if len(value) == 1:
            fields[str(name)] = value[0]
    return fields


def _spelled(value: Any) -> str:
    """A table often turns whole numbers into floats, which a program's parser would refuse."""
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 1e15
    return str(int(value) if is_whole else value)
