"""`simsel report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Context, Option

import simsel
from simsel.cli import running
from simsel.cli.output import Html, Json, Plot, check_outputs


def report(
    context: Context,
    file: Annotated[Path, Argument(metavar="FILE", help="What --save or --json wrote.")],
    as_json: Json = False,
    plot: Plot = None,
    html: Html = None,
    title: Annotated[str | None, Option(metavar="TEXT", help="The heading of the page.")] = None,
    units: Annotated[
        list[str] | None,
        Option(metavar="NAME=UNIT", help="An output's unit on the page, as wait=min. Repeat it."),
    ] = None,
    csv: running.Csv = None,
    replications: running.Replications = None,
) -> None:
    """Show a saved report again, or make its plot, page or tables."""
    check_outputs([file], plot, html=html, csv=csv, replications=replications)
    if html is None and (title is not None or units):
        raise BadParameter("--title and --units are for the page, so give --html too.")
    pairs = [text.partition("=") for text in units or ()]
    if not all(sign for _, sign, _ in pairs):
        raise BadParameter("--units must be NAME=UNIT, as wait=min.")
    loaded = simsel.Report.load(file)
    running.reporter(context, as_json, plot, None, csv, replications, None)(loaded)
    if html is not None:  # The page shows how to repeat the study, and not this command.
        page = loaded.to_html(title, {name.strip(): unit.strip() for name, _, unit in pairs})
        html.write_text(page, encoding="utf-8", errors="replace")
