"""What passes between the caller and a worker: a function is shipped, and each call is a task."""

import os
import pickle
import sys
import threading
import traceback
import uuid
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simsel.parallel import module_state
from simsel.parallel.module_state import Place, Snapshot
from simsel.parallel.pickling import References, content_digest, pack, unpack

_MOST_NAMED = 5  # In a warning.
_INTERPRETER = uuid.uuid4().hex  # A process on another machine may have the same id.


class Setup(NamedTuple):
    """What a worker needs once, before the first call of a function."""

    function: bytes
    origin: str  # Tells the caller's process from any other.
    modules: list[str]
    digests: dict[Place, bytes]
    left_alone: set[Place]
    supplied: frozenset[Place]  # The places that workers have asked for so far,
    values: bytes  # and the values of those that can be pickled.
    variables: dict[str, bytes]  # A digest of each environment variable that the code names.
    numpy_errors: dict[str, Any]
    recursion_limit: int


class Task(NamedTuple):
    setup_id: str
    setup: bytes  # A pickled `Setup`, or nothing for a worker that has it.
    arguments: bytes


class Lacking(NamedTuple):
    """A worker's reply when it needs these values before it can run the task."""

    places: set[Place]


class Done(NamedTuple):
    """A worker's reply when the function has returned or raised."""

    outcome: bytes
    has_raised: bool
    is_set_up: bool
    unmatched: list[Place]  # What the worker could not make equal to the caller's.
    other_variables: list[str]


class Shipped:
    """A function that is pickled once, by value where need be, however often it is sent.

    The state of the modules that it relies on goes with it, as it is when it is first sent.
    With `per_thread`, other threads of this process get their own copies too.
    """

    def __init__(self, function: Callable[..., Any], per_thread: bool = False) -> None:
        self._function = function
        self._owner = threading.get_ident() if per_thread else None
        self._copies = threading.local()
        self._references = References()
        self._lock = threading.Lock()
        self._snapshot: Snapshot | None = None
        self._has_warned = False

    def __call__(self, *arguments: object) -> Any:
        if self._owner in (None, threading.get_ident()):
            return self._function(*arguments)
        if not hasattr(self._copies, "function"):
            self._copies.function = pickle.loads(self._packed)
        return self._copies.function(*arguments)

    def __reduce__(self) -> Any:
        return Shipped, (self._function, self._owner is not None)

    @property
    def modules(self) -> set[str]:
        """The modules that the function refers to, as far as tasks have been made."""
        return self._snapshot.references.modules if self._snapshot else set()

    def task(self, arguments: tuple[object, ...]) -> Task:
        references = References()
        with _refusing("A system"):
            packed = pack(arguments, references)
        with self._lock:
            if self._snapshot is None or not references.modules <= self._references.modules:
                self._references.update(references)
                self._take_snapshot()
            return Task(self._setup_id, self._packed_setup, packed)

    def supply(self, task: Task, places: set[Place] | None = None) -> Task:
        """Return the task with the values at these places, or at all. Later tasks have them too."""
        with self._lock:
            assert self._snapshot is not None
            supplied = self._setup.supplied.union(places or self._snapshot.digests)
            if supplied != self._setup.supplied:
                values = self._snapshot.pack(supplied)
                self._set_up(self._setup._replace(supplied=supplied, values=values))
            return Task(self._setup_id, self._packed_setup, task.arguments)

    def result(self, reply: Done) -> Any:
        """Return or raise what the function did. Warn, once, if its worker saw other values."""
        unseen = [f"environment variable {name}" for name in reply.other_variables]
        for place in reply.unmatched:
            if self._snapshot and self._snapshot.references.names.intersection(place[1:]):
                unseen.append(".".join(place))
        if unseen and not self._has_warned:
            self._has_warned = True
            warnings.warn(
                f"The workers do not see the same {', '.join(unseen[:_MOST_NAMED])} as this "
                "process, so the answer may differ from that of a run without workers. Pass such "
                "values to the model as arguments, or use n_jobs=1 and no timeout.",
                stacklevel=2,
            )
        outcome = pickle.loads(reply.outcome)
        if reply.has_raised:
            raise outcome
        return outcome

    @cached_property
    def _packed(self) -> bytes:
        with _refusing("The model"):
            return pack(self._function)

    def _take_snapshot(self) -> None:
        with _refusing("The model"):
            function = pack(self._function, self._references)
            self._snapshot = snapshot = Snapshot(self._references)
            if snapshot.shared:  # What the function has from a module must stay the module's.
                function = pack(self._function, shared=snapshot.shared)
        setup = Setup(
            function=function,
            origin=_this_process(),
            modules=snapshot.modules,
            digests=snapshot.digests,
            left_alone=snapshot.left_alone,
            supplied=frozenset(),
            values=pack({}),
            variables={name: _variable_digest(name) for name in snapshot.references.variables},
            numpy_errors=dict(np.geterr()),
            recursion_limit=sys.getrecursionlimit(),
        )
        self._setup_id = uuid.uuid4().hex
        self._set_up(setup)

    def _set_up(self, setup: Setup) -> None:
        self._setup = setup
        self._packed_setup = pickle.dumps(setup)


@contextmanager
def _refusing(subject: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise TypeError(
            f"{subject} cannot be sent to workers ({error}). Open files, locks and connections "
            "inside it, or use n_jobs=1 and no timeout."
        ) from None


def _this_process() -> str:
    return f"{_INTERPRETER} {os.getpid()}"


def _variable_digest(name: str) -> bytes:
    # Each worker is meant to have its own number of threads.
    value = None if name.endswith("_NUM_THREADS") else os.environ.get(name)
    return content_digest(value, References())


class _Ready(threading.local):
    """The function that this thread of a worker is set up for."""

    setup_id = ""
    function: Callable[..., Any]
    unmatched: list[Place]
    other_variables: list[str]


_ready = _Ready()
_setting_up = threading.Lock()


def perform(task: Task) -> Done | Lacking:
    """Run a task in this process, which is a worker."""
    try:
        if task.setup_id != _ready.setup_id:
            with _setting_up:
                if lacking := _set_up(pickle.loads(task.setup)):
                    return Lacking(lacking)
            _ready.setup_id = task.setup_id
        outcome = pack(_ready.function(*pickle.loads(task.arguments)))
    except BaseException as error:
        is_set_up = _ready.setup_id == task.setup_id
        return Done(_packed_error(error), True, is_set_up, [], [])
    return Done(outcome, False, True, _ready.unmatched, _ready.other_variables)


def _set_up(setup: Setup) -> set[Place]:
    """Return the places whose values are needed first, if there are any."""
    _ready.setup_id = ""
    modules = module_state.import_all(setup.modules)
    unmatched: set[Place] = set()
    if setup.origin != _this_process():  # A backend's threads may be the caller's own.
        places = module_state.differing(modules, setup.digests) - setup.left_alone
        if not places <= setup.supplied:
            return places
        if places:
            unmatched = module_state.assign(modules, places, setup.values)
        module_state.remove_others(modules, setup.digests)
    np.seterr(**setup.numpy_errors)
    sys.setrecursionlimit(max(setup.recursion_limit, sys.getrecursionlimit()))
    _ready.function = unpack(setup.function, module_state.values_in(modules))
    _ready.unmatched = sorted(unmatched)
    _ready.other_variables = sorted(
        name for name, digest in setup.variables.items() if _variable_digest(name) != digest
    )
    return set()


def _packed_error(error: BaseException) -> bytes:
    """Pickling loses a traceback, and fails for some exceptions."""
    trace = "".join(traceback.format_tb(error.__traceback__)[1:])
    try:
        copy = pickle.loads(pack(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"On a worker:\n{trace}")
    return pack(copy)
