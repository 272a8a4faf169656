"""Random streams that are reached by address, so that the order of requests changes nothing."""

import secrets
from enum import IntEnum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.random.bit_generator import ISpawnableSeedSequence

from simsel._checks import whole
from simsel._pickling import reduced
from simsel.results.table import ResultTable

SEED_BITS = 48  # A seed survives JSON and spreadsheets, which keep 15 digits.
COMMON = 0  # The address that all systems share under common random numbers.


class Purpose(IntEnum):
    """Streams of different purposes never overlap. `spawn` uses no values near these."""

    ENVIRONMENT = 0x51350001
    AGENT = 0x51350002
    INSTANCE = 0x51350003
    SCORING = 0x51350004
    RUN = 0x51350005


def resolve_seed(seed: object) -> int:
    """The given seed as a Python int, or a fresh one that the report can show."""
    return secrets.randbits(32) if seed is None else whole("seed", seed, least=0)


def generator(seed: int, purpose: Purpose) -> np.random.Generator:
    return np.random.Generator(np.random.PCG64(_Seeds(seed, purpose)))  # type: ignore[arg-type]


def child_seed(seed: int, purpose: Purpose, index: int) -> int:
    state = np.random.SeedSequence(seed, spawn_key=(purpose, index)).generate_state(1, np.uint64)
    return int(state[0]) >> (64 - SEED_BITS)


def integer_seed(rng: np.random.Generator) -> int:
    """A replication's seed for a generator other than NumPy's. Every language can take it."""
    return int(rng.integers(1, 2**31 - 1))


def run_seeds(table: ResultTable) -> list[int | None]:
    """The integer seed of each run of a table, or None where it is not known."""
    if table.seed is None:
        return [table.foreign_seeds.get(place) for place in range(len(table))]
    streams = Streams(table.seed, Purpose.ENVIRONMENT)
    seeds: list[int | None] = []
    for place, (row, replication) in enumerate(zip(table.rows, table.replications, strict=True)):
        if place in table.foreign_seeds:
            seeds.append(table.foreign_seeds[place])
        else:
            seeds.append(integer_seed(streams.at(table.stream_of(row), replication)))
    return seeds


class _Seeds(ISpawnableSeedSequence):
    """A `SeedSequence` that hashes a seed once, for all the agents that are compared on it."""

    def __init__(self, seed: int, purpose: Purpose) -> None:
        self._seed, self._purpose = seed, purpose

    @cached_property
    def root(self) -> np.random.SeedSequence:
        return np.random.SeedSequence(self._seed, spawn_key=(self._purpose,))

    def generate_state(self, n_words: int, dtype: Any = np.uint32) -> np.ndarray:
        return _hashed(self._seed, self._purpose, n_words, dtype).copy()

    def spawn(self, n_children: int) -> Any:
        return self.root.spawn(n_children)

    def __reduce__(self) -> Any:
        return reduced(self, vars(self) | {"_purpose": int(self._purpose)})


@lru_cache(maxsize=16)
def _hashed(seed: int, purpose: Purpose, n_words: int, dtype: Any) -> np.ndarray:
    return np.random.SeedSequence(seed, spawn_key=(purpose,)).generate_state(n_words, dtype)


class _AddressedSeeds(_Seeds):
    """Makes the children of `rng.spawn` depend on the current address alone."""

    address, spawned = (0, 0), 0

    def spawn(self, n_children: int) -> Any:
        first, self.spawned = self.spawned, self.spawned + n_children
        # Two fixed-width words for each part, or different addresses could spell the same key.
        words = [word for part in self.address for word in divmod(part, 2**32)]
        return [
            np.random.SeedSequence(self.root.entropy, spawn_key=(*self.root.spawn_key, *words, n))
            for n in range(first, self.spawned)
        ]


class Streams:
    """One Philox generator, moved to the address (system, replication) by setting its counter.

    The counter's four words are: draws, system, 0 (left to `jumped`), replication.
    """

    def __init__(self, seed: int, purpose: Purpose) -> None:
        self.seed, self.purpose = seed, purpose
        self._seeds = _AddressedSeeds(seed, purpose)
        self._bits = np.random.Philox(self._seeds)  # type: ignore[arg-type]
        self._rng = np.random.Generator(self._bits)
        self._counter = [0, 0, 0, 0]
        self._state: dict[str, Any] = dict(self._bits.state)
        # NumPy reads lists faster than arrays.
        self._state["state"] = {
            "counter": self._counter,
            "key": self._state["state"]["key"].tolist(),
        }
        self._state["buffer"] = [0, 0, 0, 0]

    def __reduce__(self) -> tuple[type, tuple[int, Purpose]]:
        return Streams, (self.seed, self.purpose)

    def at(self, system: int, replication: int) -> np.random.Generator:
        """The generator at an address. It is valid until the next call."""
        self._counter[1], self._counter[3] = self._seeds.address = system, replication
        self._seeds.spawned = 0
        self._bits.state = self._state  # type: ignore[assignment]
        return self._rng

    def was_used(self) -> bool:
        """Whether anything was drawn or spawned since the last `at`."""
        return self._seeds.spawned > 0 or self._bits.state["state"]["counter"][0] > 0


@lru_cache(maxsize=256)
def block_of(replication: int, least: int = 32) -> tuple[int, int]:
    """The first replication and the size of the block that `simulate_many` draws this one in.

    Blocks grow from `least` to 4,096, so short runs waste little and long ones make few calls.
    Changing them changes every seeded result.
    """
    size = min(max((1 << replication.bit_length()) // 4, least), 4096)
    return replication - replication % size, size
