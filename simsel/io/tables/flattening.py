"""Undoes the shapes that no tool owns, so that each thing that varies has a column of its own."""

from dataclasses import replace

from simsel.io.tables import column_roles as roles
from simsel.io.tables.cells import is_truth, truth_values
from simsel.io.tables.layout import Choices, given_columns
from simsel.io.tables.lists import lists_as_rows
from simsel.io.tables.metrics import metrics_as_columns
from simsel.io.tables.summaries import expanded
from simsel.io.tables.table import Table


def flattened(table: Table, given: Choices) -> tuple[Table, Choices]:
    """Return the flat table, and the options as they apply to it."""
    if table.lists:
        table = lists_as_rows(table, given.response)
    if any(column.role == "output" for column in table.columns) or given.layout == "wide":
        roles.leave_out_summaries(table)
    elif not table.is_long and (summary := expanded(table, given)):
        return summary, Choices()
    else:
        roles.leave_out_summaries(table)
        table = metrics_as_columns(table, given)
        if table.usual_response and table.usual_response not in table.named:
            given = replace(given, response=None, layout="wide")
    _truths_as_numbers(table, given)
    return table, given


def _truths_as_numbers(table: Table, given: Choices) -> None:
    """True and false are results if the user says so, or if the table has no others."""
    truths = [each for each in table.columns if each.role in (None, "output") and is_truth(each)]
    if not truths:
        return
    if given.response is not None:
        response = table.find("response", given.response)
        truths = [each for each in truths if each is response or each.role == "output"]
    elif any(
        roles.is_numeric(each)
        and not roles.numbers_replications(each)
        and not roles.counts_rows(table, each)
        for each in table.columns
    ):
        return
    system = given_columns(table, "system", given.system)
    for column in truths:
        if column not in system:
            column.cells = truth_values(column)
            table.notes.append(f"In {column.title}, true or a pass is 1, and its opposite is 0.")
