"""`simsel report`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Context

import simsel
from simsel.cli import running
from simsel.cli.output import Html, Json, Plot, check_outputs


def report(
    context: Context,
    file: Annotated[Path, Argument(metavar="FILE", help="What --save or --json wrote.")],
    as_json: Json = False,
    plot: Plot = None,
    html: Html = None,
    csv: running.Csv = None,
    replications: running.Replications = None,
) -> None:
    """Show a saved report again, or make its plot, page or tables."""
    check_outputs([file], plot, html=html, csv=csv, replications=replications)
    loaded = simsel.Report.load(file)
    running.reporter(context, as_json, plot, None, csv, replications, None)(loaded)
    if html is not None:  # The page shows how to repeat the study, and not this command.
        html.write_text(loaded.to_html(), encoding="utf-8", errors="replace")
