"""Type aliases shared by the whole package."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Bounds: TypeAlias = tuple[float, float]

# A heyoka expression, or a number or array where a formula serves both. heyoka ships no types.
Term: TypeAlias = Any
