"""`simsel analyze`."""

import dataclasses
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Option

import simsel
from simsel.cli import question, running
from simsel.cli.files import Decimal, Encoding, Header, Separator, Sheet, say_how_read
from simsel.cli.output import Html, Json, Maximize, Plot, check_outputs, save_page, show
from simsel.io.csv_export import write_csv


def analyze(
    context: Context,
    file: Annotated[
        list[Path],
        Argument(
            metavar="FILE...",
            help="CSV, .xlsx, JSON or Parquet files of replications, or a folder.",
        ),
    ],
    system: Annotated[
        str | None, Option(metavar="COL[,COL]", help="In a long table, what names the system.")
    ] = None,
    response: Annotated[
        str | None, Option(metavar="COL", help="In a long table, the column of results.")
    ] = None,
    task: Annotated[
        str | None,
        Option(
            metavar="COL[,COL]", help="What names the tasks, such as data sets, that all ran on."
        ),
    ] = None,
    maximize: Maximize = False,
    paired: Annotated[
        bool, Option("--paired", "--crn", help="The systems ran on common random numbers.")
    ] = False,
    alpha: Annotated[float, Option(metavar="ALPHA", help="The chance of error.")] = 0.05,
    delta: Annotated[
        str | None, Option(metavar="D[,D]", help="Plan the runs that settle differences this size.")
    ] = None,
    budget: Annotated[
        float | None, Option(metavar="N", help="Plan up to N replications, with those in the file.")
    ] = None,
    objective: question.Objective = None,
    constraints: question.Constraints = None,
    baseline: question.Baseline = None,
    quantile: question.Quantile = None,
    output_range: question.OutputRange = None,
    precision: question.Precision = None,
    absolute_precision: question.AbsolutePrecision = None,
    as_json: Json = False,
    plot: Plot = None,
    html: Html = None,
    csv: running.Csv = None,
    save: running.Save = None,
    replication: Annotated[
        str | None,
        Option(metavar="COL[,COL]", help="What numbers the runs, or none. Default: detected."),
    ] = None,
    layout: Annotated[
        str | None,
        Option(metavar="NAME", help="wide, long, or rows (a row per system). Default: detected."),
    ] = None,
    header: Header = None,
    separator: Separator = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    sheet: Sheet = None,
) -> None:
    """Find the best system, and those still in the race, from a file of replications."""
    check_outputs(file, plot, html=html, csv=csv, save=save)
    report = simsel.analyze(
        file,
        system=system,
        response=response,
        task=task,
        **question.question_of(objective, maximize, constraints, baseline, quantile, output_range),
        precision=precision,
        absolute_precision=question.absolute_of(absolute_precision),
        paired=paired,
        alpha=alpha,
        delta=question.numbers_of("--delta", delta),
        budget=budget,  # type: ignore[arg-type]  # So that 1e6 passes.
        replication=replication,
        layout=layout,
        header=header,
        separator=separator,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    if save is not None:
        report.save(save)
    say_how_read(report.reading)
    show(dataclasses.replace(report, reading=()), as_json, plot)
    save_page(report, html, context)
    if csv is not None:
        write_csv(report.to_frame(), csv)
