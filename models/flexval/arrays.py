"""Array types shared by the engine."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Value = float | Floats
"""One number, or one for each scenario that is being solved together.

The scenario axis is the last axis of every array in the engine. Such a value therefore broadcasts against
nodes of any shape, and a lattice's shifted slices stay contiguous in memory.
"""


def largest(value: Value) -> float:
    """The largest size over the scenarios."""
    return abs(value) if isinstance(value, float) else float(np.abs(value).max())
