"""Records that kernels work on, declared once for both NumPy and mypy.

    class Cursor:
        points: int                                 # int64; float is float64
        checksum: Annotated[int, "<u4"]             # any other NumPy type
        recent: Annotated[Floats, ("<f8", 16)]      # an array
        tally: Tally                                # another such class

    CURSOR = dtype_of(Cursor)

The class is never instantiated. It is the type that a kernel sees in a row of an array of `CURSOR`.
"""

from typing import Annotated, get_args, get_origin, get_type_hints

import numpy as np
from numpy.typing import NDArray

Records = NDArray[np.void]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Bytes = NDArray[np.uint8]

_PLAIN = {int: "<i8", float: "<f8", bool: "?"}


def dtype_of(struct: type, *, packed: bool = False) -> np.dtype[np.void]:
    """The fields in their order, aligned as C would unless `packed`."""
    fields = []
    for name, hint in get_type_hints(struct, include_extras=True).items():
        if get_origin(hint) is Annotated:
            fields.append((name, np.dtype(get_args(hint)[1])))
        else:
            fields.append((name, np.dtype(_PLAIN.get(hint) or dtype_of(hint, packed=packed))))
    return np.dtype(fields, align=not packed)
