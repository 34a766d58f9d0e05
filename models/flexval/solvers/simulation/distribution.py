"""Describes simulated outcomes."""

from collections.abc import Mapping, Sequence

import numpy as np

from flexval.arrays import Floats
from flexval.results import Distribution, Fan, Histogram

PERCENTILES = (5, 10, 25, 50, 75, 90, 95)
BINS = 40


def standard_error(values: Floats) -> float:
    """Of the mean of `values`, with shape (2, pairs). Only the means of the pairs are independent."""
    means = values.mean(axis=0)
    return float((means - means[0]).std(ddof=1) / np.sqrt(len(means)))


def fan(years: Sequence[float], levels: Floats) -> Fan:
    """`levels` has shape (years, paths)."""
    bands = np.percentile(levels, PERCENTILES, axis=1).tolist()
    named = {f"p{level}": band for level, band in zip(PERCENTILES, bands, strict=True)}
    return Fan(years=list(years), mean=levels.mean(axis=1).tolist(), percentiles=named)


def distribution(values: Floats, fans: Mapping[str, Fan]) -> Distribution:
    ordered = np.sort(values, axis=None)
    low, *points, high = np.percentile(ordered, [0.5, *PERCENTILES, 99.5]).tolist()
    if high - low <= 1e-9 * abs(high):  # One outcome, or nearly: it gets a bin of its own.
        half = max(abs(high) / 100, float(ordered[-1] - ordered[0]) / 2) or 1.0
        low, high = low - half, high + half
    edges = np.linspace(low, high, BINS + 1)
    below = np.searchsorted(ordered, edges[1:-1])
    return Distribution(
        mean=float(ordered.mean()),
        sd=float((ordered - ordered[0]).std(ddof=1)),
        percentiles={f"p{level}": point for level, point in zip(PERCENTILES, points, strict=True)},
        loss_probability=float(np.searchsorted(ordered, 0) / len(ordered)),
        expected_shortfall=float(ordered[: max(1, len(ordered) // 20)].mean()),
        histogram=Histogram(
            edges=edges.tolist(),
            probabilities=(np.diff(below, prepend=0, append=len(ordered)) / len(ordered)).tolist(),
        ),
        fans=dict(fans),
    )
