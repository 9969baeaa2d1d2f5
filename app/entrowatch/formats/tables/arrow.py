"""Arrays from NumPy to Arrow and back, by their buffers.

pyarrow's own ways (`array`, `to_numpy`, a Python value as an argument) import pandas wherever it
is installed, which takes longer than reading a million rows.
"""

from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

Number = TypeVar("Number", bound=np.number)


def to_arrow(numbers: NDArray[np.int64] | NDArray[np.float64]) -> pa.Array:
    data = pa.py_buffer(np.ascontiguousarray(numbers))
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), [None, data])


def to_numpy(array: pa.Array, kind: type[Number]) -> NDArray[Number]:
    """A view of the array's numbers, which are of this kind. A null's number is arbitrary."""
    if not len(array):
        return np.empty(0, kind)
    return np.frombuffer(array.buffers()[1], kind, len(array) + array.offset)[array.offset :]


def to_mask(booleans: pa.Array) -> NDArray[np.bool_]:
    return to_numpy(booleans.cast(pa.uint8()), np.uint8).view(np.bool_)


def validity(is_valid: NDArray[np.bool_]) -> pa.Buffer:
    """The buffer that tells Arrow which items are not null."""
    return pa.py_buffer(np.packbits(is_valid, bitorder="little"))
