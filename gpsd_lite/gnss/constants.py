"""Physical constants, and the array types used throughout."""

from typing import Any, TypeAlias

import numpy as np

Floats: TypeAlias = np.ndarray[Any, np.dtype[np.float64]]
Ints: TypeAlias = np.ndarray[Any, np.dtype[np.intp]]
Bools: TypeAlias = np.ndarray[Any, np.dtype[np.bool_]]
Triple: TypeAlias = tuple[float, float, float]

LIGHT_MPS = 299_792_458.0
EARTH_ROTATION_RADPS = 7.2921151467e-5
L1_HZ = 1575.42e6
SEMICIRCLE_RAD = 3.1415926535898  # π as the interface specifications round it
