"""Averages kinks and jumps over the cell around each node.

Where a kink falls between nodes, the error of a lattice swings with the number of steps. After averaging it
falls steadily, so that lattices of different sizes can be extrapolated.
"""

from functools import reduce
from typing import Any

import numpy as np

from flexval.amounts.operations import EXACT, Operations


class Cells:
    """Cell averages on arrays whose factor axes are followed by `trailing` other axes."""

    def __init__(self, factors: int, trailing: int) -> None:
        self._afters = [(slice(None),) * (trailing + axis) for axis in range(factors)]
        self.operations: Operations = {
            **EXACT,
            "max": lambda *terms: reduce(self.maximum, terms),
            "min": lambda *terms: -reduce(self.maximum, [-term for term in terms]),
            "abs": lambda a: self.maximum(a, -a),
            ">": lambda a, b: self.share(a - b, EXACT[">"](a, b)),
            ">=": lambda a, b: self.share(a - b, EXACT[">="](a, b)),
            "<": lambda a, b: self.share(b - a, EXACT["<"](a, b)),
            "<=": lambda a, b: self.share(b - a, EXACT["<="](a, b)),
            "where": _blend,
        }

    def _slope(self, gap: Any) -> Any:
        """The change in `gap` across each cell next to a change of sign, and zero elsewhere."""
        slope = np.zeros(gap.shape)
        for after in self._afters:
            above, here, below = (
                (..., cut, *after) for cut in (slice(None, -2), slice(1, -1), slice(2, None))
            )
            crossing = np.sign(gap[above]) * np.sign(gap[below]) < 0
            slope[here] = np.maximum(slope[here], np.where(crossing, np.abs(gap[above] - gap[below]) / 2, 0))
        return np.where(np.isfinite(slope), slope, 0)

    def maximum(self, a: Any, b: Any) -> Any:
        gap = a - b
        slope = self._slope(gap)
        inside = slope / 2 - np.abs(gap)
        return np.maximum(a, b) + np.where(inside > 0, inside * (inside / slope) / 2, 0)

    def share(self, gap: Any, otherwise: Any) -> Any:
        """The part of each cell in which `gap` is positive; `otherwise` away from a change of sign."""
        slope = self._slope(gap)
        return np.where(slope / 2 > np.abs(gap), 0.5 + gap / slope, otherwise)


def _blend(share: Any, yes: Any, no: Any) -> Any:
    mixed = share * yes + (1 - share) * no
    return np.where(
        (share > 0) & (share < 1) & np.isfinite(mixed), mixed, EXACT["where"](np.round(share), yes, no)
    )
