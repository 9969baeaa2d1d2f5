"""Views that kernels can pass around without counting references.

numba counts references to an array with atomic instructions wherever it cannot prove them
needless, which costs more than a whole step of the window. A view that owns nothing is not counted.
"""

from typing import Any

import numba
from numba.extending import intrinsic, overload
from numpy.typing import NDArray


def borrow(array: NDArray[Any], dtype: type) -> NDArray[Any]:
    """A contiguous argument's memory as items of the same size. It must not outlive the call."""
    return array.view(dtype)


def _address(context: Any, array: Any) -> Any:
    def generate(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = target.make_array(array)(target, builder, arguments[0]).data
        return builder.bitcast(data, target.get_value_type(numba.types.voidptr))

    return (numba.types.voidptr(array), generate) if array.layout == "C" else None


_address_of = intrinsic(_address)


def _compiled_borrow(array, dtype):  # type: ignore[no-untyped-def]  # numba wants equal signatures
    return lambda array, dtype: numba.carray(_address_of(array), len(array), dtype)


overload(borrow, jit_options={"forceinline": True})(_compiled_borrow)
