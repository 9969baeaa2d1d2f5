"""The compiled steps against Python's own."""

import csv
from fractions import Fraction

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch.formats.tables.cells import Cells
from entrowatch.formats.tables.filetypes.csv_rows import split_rows
from entrowatch.formats.tables.values.bare_numbers import EMPTY, OTHER, scan_decimals


@settings(max_examples=500)
@given(st.text(',"\n aé', max_size=30))
def test_rows_are_those_of_the_csv_module(text):
    block, unfinished, _ = split_rows(f"{text}\n".encode(), ",", 1)
    reader = csv.reader(f"{text}\n".splitlines(keepends=True), skipinitialspace=True)
    expected, line = [], 1
    for row in reader:
        expected.append((line, row or [""]))
        line = reader.line_num + 1
    assert [block.row(at) for at in range(len(block))] == expected[: -1 if unfinished else None]


@given(st.lists(st.text("a01é", max_size=3), max_size=40))
def test_groups_hold_equal_cells(texts):
    of_cell, firsts = Cells.of(texts).groups()
    distinct = list(dict.fromkeys(texts))
    assert of_cell.tolist() == [distinct.index(text) for text in texts]
    assert firsts.tolist() == [texts.index(text) for text in distinct]


def share_read_exactly(texts):
    values, forms = scan_decimals(Cells.of(texts), ".")
    read = np.flatnonzero((forms != OTHER) & (forms != EMPTY))
    assert values[read].tobytes() == np.array([float(texts[at]) for at in read]).tobytes()
    return len(read) / len(texts)


def test_random_decimals():
    random = np.random.default_rng(2)
    significands = random.integers(0, 10**19, 200_000, np.uint64) >> random.integers(
        0, 64, 200_000, np.uint64
    )
    exponents = random.integers(-240, 240, 200_000)
    assert (
        share_read_exactly([f"{s}e{e}" for s, e in zip(significands, exponents, strict=True)])
        > 0.99
    )


def test_decimals_at_and_beside_the_middle_of_two_floats():
    texts = []
    for odd in (np.random.default_rng(3).integers(2**52, 2**53, 3000) * 2 + 1).tolist():
        for power in (-70, -3, -1, 0, 4, 9, 70):
            middle = Fraction(odd) * Fraction(2) ** power
            places = 19 - len(str(int(middle * 10**30))) + 30
            digits = int(middle * Fraction(10) ** places)
            texts += [f"{digits + step}e{-places}" for step in (-1, 0, 1)]
    assert 0.5 < share_read_exactly(texts) < 1


@settings(max_examples=300)
@given(st.lists(st.text("019.eE+- ", max_size=8), min_size=1))
def test_nothing_is_read_that_float_refuses(texts):
    share_read_exactly(texts)
