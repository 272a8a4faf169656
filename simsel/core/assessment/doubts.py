"""What in the data goes beyond the allowances of the bounds."""

from collections.abc import Sequence

from simsel.stats.allowances import RAREST_SHARE
from simsel.stats.moments import pooled_skew
from simsel.stats.shapes import Shapes

# An exponential output has 2, and the levels were measured to hold well beyond 3. But so strong a
# skew on top of ordinary noise is the sign of extremes, of which larger ones may not have shown.
_EXTREME_SKEW = 3.0
_FEW_EVENTS = 10  # Fewer say little of how large such events can be.


def doubt_about(name: str | None, series: Sequence[Shapes]) -> str | None:
    """Return a warning for one output, from its values and perhaps its paired differences."""
    subject = "The outputs" if name is None else f"The values of {name}"
    for place, shapes in enumerate(series):
        is_noisy = 2 * shapes.departures >= shapes.counts
        skew, error = pooled_skew(shapes.counts, shapes.variances, shapes.cubes, is_noisy)
        if skew - 2 * error > _EXTREME_SKEW:
            what = "are" if place == 0 else "have differences that are"
            return (
                f"{subject} {what} strongly skewed (skewness about {skew:.1f}), so the stated "
                "level may not hold. Give output_range, or make each observation the mean of "
                "several replications."
            )
    values = series[0]
    events = int(values.departures.sum())
    if 0 < events < _FEW_EVENTS and (values.departures < RAREST_SHARE * values.counts).all():
        return (
            f"{subject} varied in only {events} of {values.counts.sum():,} replications. The "
            "stated level may not hold for such rare events, unless you give output_range."
        )
    return None
