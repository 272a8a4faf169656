"""One call of a user's model, in this process."""

from collections.abc import Callable
from dataclasses import dataclass

from simsel.core.problem.systems import own_copy
from simsel.core.simulation.stray_randomness import GlobalGenerators, StrayRandomnessWatch, Usage
from simsel.core.simulation.streams import Streams

_last_address: tuple[int, int, int] | None = None  # Of this process, like its global generators.


@dataclass(slots=True)
class Call:
    """One replication of the system `x` or, given `n`, a block of that many that starts with it.

    `key` tells the system within its space, and `stream` is the number of its random stream.
    """

    key: int
    x: object
    replication: int
    stream: int
    n: int | None = None


@dataclass(slots=True)
class Returned:
    """What the model returned or raised. `usage` is given if the call was watched."""

    result: object = None
    error: BaseException | None = None
    usage: Usage | None = None


def call_model(
    simulate: Callable[..., object], streams: Streams, watch: StrayRandomnessWatch, call: Call
) -> Returned:
    """An exception is returned and not raised, so that it shows at the same step on any worker."""
    global _last_address
    x = call.x
    if type(x) is not int and type(x) is not float:
        x = own_copy(x)
    address = streams.seed, call.stream, call.replication
    repeats_last_call = address == _last_address
    _last_address = address

    is_watched = watch.calls_left and watch.picks(call.key)
    before = GlobalGenerators() if is_watched else None
    rng = streams.at(call.stream, call.replication)
    try:
        result = simulate(x, rng) if call.n is None else simulate(x, rng, call.n)
    except (Exception, SystemExit) as error:
        return Returned(error=error)
    if before is None:
        return Returned(result)
    return Returned(result, usage=before.usage_since(streams.was_used(), repeats_last_call))
