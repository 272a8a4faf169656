"""What the commands that run a user's model share."""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, BadParameter, Context, Exit, Option

import simsel
from simsel.cli.files import say_how_read
from simsel.cli.loading import load_object
from simsel.cli.output import save_page, show
from simsel.io.csv_export import write_csv

Words = Annotated[
    list[str] | None,
    Argument(
        metavar="[MODEL]",
        help="As model.py:NAME. It takes (x, rng), or the systems' settings as keywords.",
    ),
]
Command = Annotated[
    str | None,
    Option(metavar="COMMAND", help="A program instead, as 'model --beds {beds} --seed {seed}'."),
]
SeedArg = Annotated[
    str | None, Option(metavar="NAME", help="The model's keyword that gets an integer seed.")
]
Timeout = Annotated[
    float | None,
    Option(
        metavar="SECONDS", help="Seconds after which a replication has failed. 3600 for --command."
    ),
]
TimeLimit = Annotated[
    float | None, Option(metavar="SECONDS", help="Seconds after which nothing more is started.")
]
Csv = Annotated[Path | None, Option(metavar="FILE", help="Save the table of systems.")]
Replications = Annotated[Path | None, Option(metavar="FILE", help="Save the raw runs as CSV.")]
Save = Annotated[
    Path | None, Option(metavar="FILE", help="Save the report and its runs, for simsel report.")
]
StartFrom = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Earlier runs: a saved report, a journal, or a table of results."),
]


def model_and_systems(
    words: list[str] | None, command: str | None, systems: list[str] | None
) -> tuple[str, list[str]]:
    """`--systems 1 2 3` leaves all but its first value among the bare words."""
    words = words or []
    for word in words:
        if re.match(r"-[^\d.]", word):
            raise BadParameter(f"there is no option {word}. See this command's --help.")
    if command is not None and any(re.search(r"\.py:\w+$", word) for word in words):
        raise BadParameter("give a model or --command, not both.")
    if command is None and not words:
        raise BadParameter("give a model, as model.py:simulate, or a program with --command.")
    model, rest = ("", words) if command is not None else (words[0], words[1:])
    if rest and not systems:
        raise BadParameter(f"{rest[0]} is not expected. Part a setting's values with commas.")
    return model, [*(systems or ()), *rest]


def make_env(
    model: str, command: str | None, seed_arg: str | None, systems: Any, **options: Any
) -> "simsel.SimulationEnv":
    if command is None:
        return simsel.envs.FunctionEnv(
            _simulate(load_object(model), seed_arg, systems), systems, **options
        )
    if seed_arg is not None:
        raise BadParameter("--seed-arg is for a Python model. In --command, write {seed}.")
    given = {name: value for name, value in options.items() if value is not None}
    return simsel.envs.CommandEnv(command, systems, **given)


def _simulate(function: Any, seed_arg: str | None, systems: Any) -> Any:
    """A model is taken as it is unless it can only be meant as `simulate(x, rng)`."""
    from simsel.core.problem.systems import read_systems
    from simsel.envs.function import check_simulator
    from simsel.envs.models import SEED_NAMES, Simulator, parameters_of

    if not callable(function) or isinstance(function, Simulator):
        return function
    parameters, first = parameters_of(function), (read_systems(systems).examples or [0])[0]
    names, settings = list(parameters), first if isinstance(first, Mapping) else {}
    seeds = [name for name in SEED_NAMES if name in names and name not in settings]
    takes_settings = any(name in settings for name in names[:2]) and names[1:2] != ["rng"]
    takes_settings |= bool(settings) and set(settings) <= set(names) and names[0] != "x"
    is_seeded = bool(seeds) and "rng" not in names
    has_nothing = first is None and not any(
        each.default is each.empty for each in parameters.values()
    )
    if not (seed_arg or takes_settings or is_seeded or has_nothing):
        with suppress(TypeError):
            check_simulator(function)
            return function
    if seed_arg is None and seeds:
        seed_arg = seeds[0]
        say_how_read([f"The model's {seed_arg} gets each replication's seed."])
    return simsel.simulator(function, seed_arg)


def reporter(
    context: Context,
    as_json: bool,
    plot: Path | None,
    html: Path | None,
    csv: Path | None,
    replications: Path | None,
    save: Path | None,
) -> Callable[["simsel.Report"], None]:
    def show_report(report: "simsel.Report") -> None:
        from simsel.display.report_table import report_with_table

        if save is not None:  # First, since it is all that the others can be made from.
            report.save(save)
        if as_json:  # The JSON has no place for these.
            say_how_read(report.reading)
        show(report, as_json, plot, report_with_table(report._contents()))  # noqa: SLF001
        save_page(report, html, context)
        for path, frame in (csv, report.to_frame), (replications, report.replications):
            if path is not None:
                write_csv(frame(), path)
        if report.stopped == "interrupted":
            raise Exit(130)

    return show_report


@contextmanager
def keeping_what_was_learned(show_report: Callable[["simsel.Report"], None]) -> Iterator[None]:
    try:
        yield
    except simsel.SimulationError as error:
        if error.report is not None and error.report.observations:
            show_report(error.report)
        raise
