"""What we have Arrow do, against Python's own way."""

import csv
import re
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from entrowatch.formats.tables.cells import Cells
from entrowatch.formats.tables.filetypes.csv_rows import split_rows
from entrowatch.formats.tables.values.bare_numbers import BareNumbers
from tests.support.service import environment


def check_rows(text):
    block, unfinished, next_line = split_rows(text.encode(), ",", 1)
    lines = re.findall(".*\n", text)
    reader = csv.reader([*lines, "end"], skipinitialspace=True)
    expected, line = [], 1
    for row in reader:
        expected.append((line, row or [""]))
        line = reader.line_num + 1
    line, _ = expected.pop()
    assert (next_line, unfinished.decode()) == (line, "".join(lines[line - 1 :]))
    rows = map(block.row, range(len(block)))
    assert [(line, cells or [""]) for line, cells in rows] == expected
    padded = [[*row, "", ""] for _, row in expected]
    assert block.take(1).texts() == [row[1] for row in padded]
    assert block.part(1, 3).take(1, 0).texts() == [row[at] for row in padded[1:3] for at in (1, 0)]
    assert block.rows_with_content().tolist() == [at for at, row in enumerate(padded) if any(row)]


@settings(max_examples=400)
@given(st.text(',"\n aé\0', max_size=30) | st.text(",\n a", max_size=30))
def test_any_rows_are_those_of_the_csv_module(text):
    check_rows(f"{text}\n")


CELL = st.sampled_from(
    ["", "a", " é ", '"a,b"', '" a"', ' "a"', '"a""b"', 'a"', '"a"b', '"\n"', '"']
)


@settings(max_examples=400)
@given(st.lists(st.lists(CELL, min_size=2, max_size=2) | st.just([]), min_size=1, max_size=4))
def test_regular_rows_are_those_of_the_csv_module(rows):
    check_rows("".join(",".join(row) + "\n" for row in rows))


def test_a_cell_may_be_longer_than_the_csv_module_allows_by_default():
    check_rows(f'a\n"{"b" * 200_000}\n",c\n')


@given(st.lists(st.text("a01é", max_size=3), max_size=40), st.booleans())
def test_groups_hold_equal_cells(texts, digits_alike):
    of_cell, firsts = Cells.of(texts).groups(digits_alike=digits_alike)
    texts = [text.replace("1", "0") for text in texts] if digits_alike else texts
    distinct = list(dict.fromkeys(texts))
    assert of_cell.tolist() == [distinct.index(text) for text in texts]
    assert firsts.tolist() == [texts.index(text) for text in distinct]


def share_read_exactly(texts):
    numbers = BareNumbers(Cells.of(texts), ".")
    read = np.flatnonzero(numbers.is_bare)
    assert numbers.values[read].tobytes() == np.array([float(texts[at]) for at in read]).tobytes()
    return len(read) / len(texts)


def test_random_decimals():
    random = np.random.default_rng(2)
    significands = random.integers(0, 10**19, 50_000, np.uint64)
    significands >>= random.integers(0, 64, 50_000, np.uint64)
    exponents = random.integers(-300, 280, 50_000)
    texts = [f"{digits}e{power}" for digits, power in zip(significands, exponents, strict=True)]
    assert share_read_exactly(texts) == 1


def test_decimals_at_and_beside_the_middle_of_two_floats():
    texts = []
    for odd in (np.random.default_rng(3).integers(2**52, 2**53, 1000) * 2 + 1).tolist():
        for power in (-70, -3, -1, 0, 4, 9, 70):
            middle = Fraction(odd) * Fraction(2) ** power
            places = 19 - len(str(int(middle * 10**30))) + 30
            digits = int(middle * Fraction(10) ** places)
            texts += [f"{digits + step}e{-places}" for step in (-1, 0, 1)]
    assert share_read_exactly(texts) == 1


@settings(max_examples=300)
@given(st.lists(st.text("019.,eEx+- ", max_size=8), min_size=1))
def test_nothing_is_read_that_float_refuses(texts):
    share_read_exactly(texts)


def test_one_bad_cell_leaves_the_others_to_arrow():
    assert share_read_exactly(["1", "-2.5", "1-2", "3e4 "]) == 0.75


def modules_after(script):
    command = [sys.executable, "-c", f"{script}\nimport sys\nprint(*sys.modules)"]
    return subprocess.check_output(command, env=environment(), text=True).split()


def test_pyarrow_is_not_loaded_until_a_file_is_read():
    assert "pyarrow" not in modules_after("import entrowatch.cli.main, entrowatch.api.app")


def test_reading_does_not_load_pandas(tmp_path):
    frame = pd.DataFrame(
        {
            "host": pd.Categorical(["a", None]),
            "cpu": [1.125, None],
            "wait": pd.to_timedelta([1, 2], "s"),
        },
        pd.to_datetime([1, 2], unit="s", utc=True),
    )
    frame.to_parquet(tmp_path / "typed")
    frame.drop(columns="wait").to_csv(tmp_path / "regular")
    (tmp_path / "ragged").write_text(
        "Title\nDate;Time;cpu\n14.03.2025; 9:00;1,5 \n14.03.25;9:01;1-2"
    )
    (tmp_path / "json").write_text("[[1700000000, 1], [1700000001, 2]]")
    modules = modules_after(
        "import pathlib\n"
        "from entrowatch.formats.tables import read_table\n"
        f"for path in pathlib.Path({str(tmp_path)!r}).iterdir(): read_table(path.open('rb'))"
    )
    assert "pyarrow.parquet" in modules
    assert "pandas" not in modules
