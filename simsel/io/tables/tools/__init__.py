"""Recognisers. Each turns one tool's layout into a tidy table, or gives None for any other.

A tidy table has a row for each replication, and each column has a role.
"""

from simsel.io.tables.table import Table
from simsel.io.tables.tools import (
    google_benchmark,
    jmh,
    mesa,
    netlogo,
    omnet,
    optuna,
    scikit_learn,
    simmer,
    stable_baselines,
)

_TOOLS = google_benchmark, jmh, netlogo, mesa, omnet, optuna, scikit_learn, simmer, stable_baselines


def recognised(table: Table) -> Table:
    """The tidy table, or the table as it is if no tool is recognised."""
    return next(filter(None, (tool.tidy(table) for tool in _TOOLS)), table)
