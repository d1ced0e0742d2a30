"""Array types, by their elements. Docstrings and comments give the shapes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]  # float64, unless a comment says float32
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_ | np.str_]
Calls = NDArray[np.int8 | np.float32]  # allele counts or dosages; negative where missing
Stream = NDArray[np.uint64]  # the state of a random number generator
Array = NDArray[Any]  # only where any element will do
