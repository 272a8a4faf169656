import numpy as np
import pytest
from scipy import stats

from simsel.stats.allowances import arm, runs_to_show
from simsel.stats.bounds.base import Risk
from simsel.stats.bounds.mean import MeanBounds, PairedBounds
from simsel.stats.bounds.quantile import QuantileBounds
from simsel.stats.normality import looks_normal
from simsel.stats.samples import Sample


def sample_of(*columns, paired=False):
    rows = np.repeat(np.arange(len(columns)), [len(column) for column in columns])
    pairs = np.concatenate([np.arange(len(column)) for column in columns]) if paired else None
    return Sample(rows, np.concatenate(columns).astype(float), len(columns), pairs)


def test_shapes_are_those_of_scipy_for_outputs_and_for_differences():
    rng = np.random.default_rng(0)
    first, second = rng.exponential(size=30), rng.exponential(size=20)
    sample = sample_of(first, second, paired=True)
    for shapes, values in (sample.shapes, first), (sample.paired_shapes(1), first[:20] - second):
        cubes = len(values) * stats.moment(values, 3)
        expected = [len(values), values.mean(), values.var(ddof=1), cubes, len(values)]
        assert [part[0] for part in shapes] == pytest.approx(expected)


def test_rounding_does_not_hide_that_differences_tie():
    noise = np.random.default_rng(0).normal(0, 50, 40)
    shifted = noise + 0.1 + 7 * (np.arange(40) < 3)
    assert sample_of(shifted, noise, paired=True).paired_shapes(1).departures[0] == 3


def test_with_a_poisson_skew_the_arm_is_near_the_exact_limit():
    events, n, error = 20, 100_000, 0.01
    level, share = stats.norm.ppf(error) ** 2, events / n
    exact = stats.gamma.ppf(1 - error, events + 0.5) / n - share
    assert arm(share, n, level, share**-0.5, level) == pytest.approx(exact, rel=0.05)
    assert arm(share, n, level, 0.0, level) < 0.9 * exact


def test_an_output_is_no_constant_until_one_event_in_25_would_have_shown():
    needed = runs_to_show(0.05)
    assert 0.96**needed <= 0.025 < 0.96 ** (needed - 1)
    bounds = MeanBounds(sample_of([3] * (needed - 1), [4] * needed), 1.0, looks=None)
    assert bounds.arms(Risk(0.05)).above.tolist() == [np.inf, 0]


def test_what_another_system_has_shown_is_evidence():
    small, large = (
        MeanBounds(sample_of([0] * 200, [0] * 190 + [size] * 10), 1.0, None).arms(Risk(0.05))
        for size in (1, 100)
    )
    assert small.above[0] > 1 - 0.05 ** (1 / 200)  # The exact limit, for events of size 1.
    assert large.above[0] == pytest.approx(100 * small.above[0])


def test_the_skew_of_the_differences_counts_though_the_outputs_show_none():
    rng = np.random.default_rng(0)
    day = rng.normal(0, 100, 60)
    sample = sample_of(day + rng.lognormal(size=60), day, paired=True)
    bounds = PairedBounds(sample, 1.0, None)
    assert bounds.leads(1, Risk(0.05)).arms[0] > 1.5 * bounds.leads(1, Risk(0.05), side=-1).arms[0]
    assert not looks_normal(sample)
    assert looks_normal(Sample(sample.rows, sample.values, 2))


def test_a_quantiles_ends_are_the_textbook_order_statistics():
    bounds = QuantileBounds(sample_of(np.arange(1, 101)), 1.0, 1, quantile=0.5)
    below, above = bounds.arms(Risk(0.025))
    assert (bounds.centres - below, bounds.centres + above) == (40, 61)
