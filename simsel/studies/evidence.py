"""Replications that were read from a table, in the form that `assess` takes."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from simsel.display.text import label_text
from simsel.io.tables.replications import Replications
from simsel.stats.samples import Sample

Read = Callable[[Any], Replications]  # Reads one output of the table, or its only one.


class ReadSamples(NamedTuple):
    """Some outputs of a table, all with the systems in the same order.

    Attributes:
        found: The first output, as it was read.
        objective: The name under which the first output was asked for, which may be None.
    """

    found: Replications
    samples: Mapping[Any, Sample]
    objective: Any

    def sample(self, name: str | None) -> Sample:
        return self.samples[self.objective if name is None else name]


def read_samples(read: Read, names: Sequence[Any], paired: bool) -> ReadSamples:
    found = {name: read(name) for name in dict.fromkeys(names)}
    first = found[names[0]]
    samples = {}
    for name, output in found.items():
        systems = output.systems
        if output is not first:
            systems = _rows_in(first, output, names[0])[systems]
        pairs = output.pairs if paired else None
        samples[name] = Sample(systems, output.values, len(first.labels), pairs)
    if sum(name is not None for name in found) > 1:
        first.notes = [note for note in first.notes if not note.startswith("Not used")]
    warnings = (warning for output in found.values() for warning in output.warnings)
    first.warnings = list(dict.fromkeys(warnings))
    return ReadSamples(first, samples, names[0])


def _rows_in(first: Replications, output: Replications, first_name: object) -> np.ndarray:
    rows = {label_text(label): row for row, label in enumerate(first.labels)}
    texts = [label_text(label) for label in output.labels]
    if unknown := [text for text in texts if text not in rows]:
        raise ValueError(f"System {unknown[0]} has no value of {first_name!r}.")
    return np.array([rows[text] for text in texts])


def other_samples(found: Replications, paired: bool) -> dict[str, Sample]:
    """Return the outputs that were not asked about, without their gaps."""
    samples = {}
    for name, values in found.others.items():
        has = ~np.isnan(values)
        pairs = found.pairs[has] if paired else None
        samples[name] = Sample(found.systems[has], values[has], len(found.labels), pairs)
    return samples


def tie_order(labels: Sequence[object]) -> np.ndarray:
    """With no seed to break a tie, a hash of the labels favours no place in the table."""
    return np.argsort([zlib.crc32(label_text(label).encode()) for label in labels], kind="stable")
