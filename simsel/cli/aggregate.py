"""`simsel aggregate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import simsel
from simsel.cli.output import Json, Maximize, Plot, check_outputs, show
from simsel.io.csv_export import write_csv


def aggregate(
    files: Annotated[
        list[Path], Argument(metavar="FILE...", help="A table with a row for each run.")
    ],
    system: Annotated[str, Option(metavar="COL[,COL]", help="What names the system.")],
    task: Annotated[str, Option(metavar="COL[,COL]", help="What names the task.")],
    response: Annotated[str, Option(metavar="COL", help="The column of scores.")],
    maximize: Maximize = False,
    alpha: Annotated[float, Option(metavar="ALPHA", help="The chance of error.")] = 0.05,
    as_json: Json = False,
    plot: Plot = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Save the table of systems.")] = None,
) -> None:
    """Sum up each system's scores over a fixed suite of tasks: IQM, mean and median."""
    check_outputs(files, plot, csv=csv)
    result = simsel.aggregate(
        files,
        system=[name.strip() for name in system.split(",")],
        task=[name.strip() for name in task.split(",")],
        response=response,
        minimize=not maximize,
        alpha=alpha,
    )
    show(result, as_json, plot)
    if csv is not None:
        write_csv(result.to_frame().reset_index(), csv)
