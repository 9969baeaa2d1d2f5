"""Bare decimal numbers, compiled, with the very bits that Python's `float` gives.

The method is that of Eisel and Lemire: multiply the digits by a 128-bit power of ten. Where that
is too coarse to round by, and for all but the plainest spelling, a cell is left to Python.
"""

import math

import numpy as np
from numpy.typing import NDArray

from entrowatch.compiled import inlined, kernel
from entrowatch.formats.tables.cells import Bytes, Cells, Integers

# The forms of a cell. GROUP_LIKE is such as 1.234, whose mark may separate thousands.
WHOLE, DECIMAL, GROUP_LIKE, EMPTY, OTHER = range(5)

_ZERO, _PLUS, _MINUS, _SPACE, _SMALL_E, _LARGE_E = b"0+- eE"
_LARGEST_POWER = 250  # Far from overflow and from subnormal numbers.
_EXPONENT_BIAS = 1023
_FULL_SIGNIFICAND = np.uint64(10**18)  # One more digit might not fit 64 bits.
_ONE, _TEN, _HALF_WIDTH = np.uint64(1), np.uint64(10), np.uint64(32)
_LOW_HALF, _ALL_ONES = np.uint64(2**32 - 1), np.uint64(2**64 - 1)


def _power_of_ten(exponent: int) -> tuple[int, int, int]:
    """The leading 128 bits as two words, rounded down, and the power of two that scales them."""
    extra = 1024
    scaled = (10**exponent << extra) if exponent >= 0 else (1 << extra) // 10**-exponent
    dropped = scaled.bit_length() - 128
    return *divmod(scaled >> dropped, 2**64), dropped - extra


_POWERS = [_power_of_ten(exponent) for exponent in range(-_LARGEST_POWER, _LARGEST_POWER + 1)]
_HIGH_WORDS = np.array([high for high, _, _ in _POWERS], np.uint64)
_LOW_WORDS = np.array([low for _, low, _ in _POWERS], np.uint64)
_SCALES = np.array([scale for _, _, scale in _POWERS], np.int64)


def scan_decimals(cells: Cells, mark: str) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    """Each cell's value and form. The value is NaN for `EMPTY` and `OTHER`."""
    return _scan(cells.data, cells.starts, cells.stops, ord(mark))


@kernel
def _scan(
    data: Bytes, starts: Integers, stops: Integers, mark: int
) -> tuple[NDArray[np.float64], NDArray[np.uint8]]:
    values, forms = np.empty(len(starts), np.float64), np.empty(len(starts), np.uint8)
    for cell in range(len(starts)):
        start, stop = starts[cell], stops[cell]
        while start < stop and data[stop - 1] == _SPACE:
            stop -= 1
        if start == stop:
            values[cell], forms[cell] = math.nan, EMPTY
        else:
            value, form = _read(data, start, stop, mark)
            values[cell], forms[cell] = value, OTHER if math.isnan(value) else form
    return values, forms


@inlined
def _read(data: Bytes, start: int, stop: int, mark: int) -> tuple[float, int]:
    first = start + (data[start] == _MINUS)
    significand, at = _add_digits(data, first, stop, np.uint64(0))
    whole_digits, places, form = at - first, 0, WHOLE
    if whole_digits == 0:
        return math.nan, OTHER
    if at + 1 < stop and data[at] == mark:
        significand, end = _add_digits(data, at + 1, stop, significand)
        places, at = end - at - 1, end
        is_group_like = places == 3 and whole_digits <= 3 and data[first] != _ZERO
        form = GROUP_LIKE if is_group_like and at == stop else DECIMAL
        if places == 0:
            return math.nan, OTHER
    exponent = _exponent(data, at, stop) - places
    if abs(exponent) > _LARGEST_POWER:
        return math.nan, OTHER
    value = _nearest_float(significand, exponent) if significand else 0.0
    return -value if first > start else value, form


@inlined
def _add_digits(data: Bytes, at: int, stop: int, number: np.uint64) -> tuple[np.uint64, int]:
    while at < stop and number < _FULL_SIGNIFICAND:
        digit = np.uint64(data[np.uint64(at)]) - np.uint64(_ZERO)
        if digit >= _TEN:
            break
        number = number * _TEN + digit
        at += 1
    return number, at


@inlined
def _exponent(data: Bytes, at: int, stop: int) -> int:
    """The exponent that ends a cell; one far out of range if the rest is anything else."""
    if at == stop:
        return 0
    if (data[at] == _SMALL_E or data[at] == _LARGE_E) and 2 <= stop - at <= 5:
        is_negative = data[at + 1] == _MINUS
        first = at + 1 + (is_negative or data[at + 1] == _PLUS)
        size, end = _add_digits(data, first, stop, np.uint64(0))
        if first < end == stop:
            return -int(np.int64(size)) if is_negative else int(np.int64(size))
    return -(2**40)


@inlined
def _nearest_float(significand: np.uint64, exponent: int) -> float:
    """The float nearest to significand × 10^exponent, or NaN where it is too close to call."""
    shift = _leading_zeros(significand)
    significand <<= np.uint64(shift)
    power = exponent + _LARGEST_POWER
    high, low = _multiply(significand, _HIGH_WORDS[power])
    carried = _multiply(significand, _LOW_WORDS[power])[0]
    low += carried
    high += np.uint64(low < carried)
    # The true product is above (high, low) by less than 2. Keep 53 bits; the next one rounds.
    spare = np.uint64(10) + (high >> np.uint64(63))
    half = _ONE << (spare - _ONE)
    rest = high & (half + half - _ONE)
    if (rest == half and not low) or (rest == half - _ONE and low >= _ALL_ONES - _ONE):
        return math.nan
    rounded = (high >> spare) + np.uint64(rest >= half)
    scale = _SCALES[power] + 128 + np.int64(spare) - shift
    return float(np.int64(rounded) * np.int64((scale + _EXPONENT_BIAS) << 52).view(np.float64))


@inlined
def _leading_zeros(number: np.uint64) -> int:
    # Without the bit after each leading one, the conversion cannot round up to a power of two.
    thinned = np.float64(number & ~(number >> _ONE))
    return int(63 + _EXPONENT_BIAS - (thinned.view(np.int64) >> 52))


@inlined
def _multiply(a: np.uint64, b: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The high and the low word of a product."""
    a_high, a_low, b_high, b_low = a >> _HALF_WIDTH, a & _LOW_HALF, b >> _HALF_WIDTH, b & _LOW_HALF
    middle = a_high * b_low + (a_low * b_low >> _HALF_WIDTH)
    other_middle = a_low * b_high + (middle & _LOW_HALF)
    return a_high * b_high + (middle >> _HALF_WIDTH) + (other_middle >> _HALF_WIDTH), a * b
