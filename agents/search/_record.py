"""The observations that a search learns from."""

import numpy as np

_MOST = 20_000


class Record:
    """The latest observations, a row for each.

    Attributes:
        places: In the coordinates of the `Cube`.
        values: The goals, and then the limits' slacks. NaN where a point only ever failed.
        blocks: Rising numbers, which are equal for observations that share random numbers.
    """

    def __init__(self, dimension: int, outputs: int) -> None:
        self.places = np.empty((0, dimension))
        self.values = np.empty((0, outputs))
        self.n_added = 0
        self.blocks = np.empty(0, dtype=int)

    def add(self, places: np.ndarray, values: np.ndarray, blocks: np.ndarray) -> None:
        order = blocks.argsort(kind="stable")
        self.n_added += len(places)
        self.places = np.vstack([self.places, places[order]])[-_MOST:]
        self.values = np.vstack([self.values, values[order]])[-_MOST:]
        new_blocks = blocks[order] + self.blocks.max(initial=-1) + 1
        self.blocks = np.append(self.blocks, new_blocks)[-_MOST:]

    @property
    def n_places(self) -> int:
        return len(np.unique(self.places, axis=0))

    def only(self, rows: np.ndarray) -> "Record":
        record = Record(self.places.shape[1], self.values.shape[1])
        record.add(self.places[rows], self.values[rows], self.blocks[rows])
        record.n_added = self.n_added
        return record


def filled(values: np.ndarray) -> np.ndarray:
    """A point that failed counts as a poor one, which steers a search and does not throw it."""
    has_failed = np.isnan(values).any(axis=-1, keepdims=True)
    if not has_failed.any():
        return values
    worked = values[~has_failed[..., 0]]
    return np.where(has_failed, np.quantile(worked, 0.1, axis=0) if len(worked) else 0.0, values)


def ranking(values: np.ndarray) -> np.ndarray:
    """The rows from best to worst: first by how far they break the limits, then by reward."""
    known = filled(values)
    slacks = known[:, 1:]
    breach = (np.maximum(-slacks, 0) / slacks.std(axis=0).clip(1e-300)).sum(axis=1)
    return np.lexsort((-known[:, 0], breach, np.isnan(values[:, 0])))
