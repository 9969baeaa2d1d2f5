"""One table, saved in many ways, gives one result."""

import gzip
import io

import pytest

from entrowatch.formats.errors import InputError
from entrowatch.formats.tables import read_table
from entrowatch.formats.tables.filetypes import byte_stream
from tests.support.tables import points, read, read_points

HEADER = "series,timestamp,value\n"
BODY = "".join(
    f"{name},2025-03-{day} 09:00:00,{day}{tenth}\n"
    for day in (12, 13, 14)
    for name, tenth in (("café", ".5"), ("disk", ".25"))
)
CLEAN = HEADER + BODY
POINTS = [
    (name, f"2025-03-{day}T09:00:00Z", day + part)
    for day in (12, 13, 14)
    for name, part in (("café", 0.5), ("disk", 0.25))
]


def each_line(change):
    return "".join(change(line.split(",")) + "\n" for line in CLEAN.splitlines())


WAYS = {
    "clean": CLEAN,
    **{
        encoding: CLEAN.encode(encoding)
        for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")
    },
    "stray byte": CLEAN.encode().replace("é".encode(), b"\xe9", 1),
    "decomposed accents": CLEAN.replace("é", "e\u0301"),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(HEADER.encode()) + gzip.compress(BODY.encode()),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "doubled cr": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "dos end mark": CLEAN + "\x1a",
    "tabs": each_line("\t".join),
    "semicolons": each_line(";".join),
    "decimal commas": each_line(";".join).replace(".", ","),
    "quoted decimal commas": each_line(lambda c: f'{c[0]},{c[1]},"{c[2]}"').replace(".", ","),
    "spaces": each_line("   ".join).replace(" 09", "T09"),
    "padding": each_line(lambda cells: " " + " , ".join(cells) + "\t"),
    "all quoted": each_line(lambda cells: ", ".join(f'"{cell}"' for cell in cells)),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "reversed columns": each_line(lambda cells: ",".join(cells[::-1])),
    "row numbers": "," + HEADER + "".join(f"{n},{r}\n" for n, r in enumerate(BODY.splitlines())),
    "markdown": "```\n" + each_line(lambda c: f"| {' | '.join(c)} |").replace("\n", "\n|---|\n", 1),
    "excel's declaration": "sep=;\n" + each_line(";".join),
    "no header": BODY,
    "title without header": "My export\n" + BODY,
    "letter case": "Series,TIMESTAMP,Value (ms)\n" + BODY,
    "titles": "Report; March, 2025\n\n# Exported: 2025-03-15\nRows,6\n" + CLEAN,
    "units row": HEADER + ",(UTC),ms\n" + BODY,
    "group row": "Details,,Values\n" + CLEAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n  \n,,\n"),
    "remarks": HEADER.replace("\n", ",Notes\n") + BODY.replace("\n", ",fine\n"),
    "units": HEADER + BODY.replace("\n", " ms\n"),
    "per cent": HEADER + BODY.replace("\n", "%\n"),
    "joined files": HEADER + BODY.replace("\ncafé", f"\n\ufeff{HEADER}café"),
    "newest first": HEADER + "".join(BODY.splitlines(keepends=True)[::-1]),
}


@pytest.mark.parametrize("way", WAYS)
def test_every_way_gives_the_clean_result(way):
    assert read_points(WAYS[way]) == POINTS


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Температура процессора"),
        ("gbk", "处理器温度"),
        ("cp932", "プロセッサの温度"),
        ("cp949", "프로세서 온도"),
        ("cp1250", "Średnie obciążenie łącza"),
    ],
)
def test_another_code_page_is_never_read_silently(encoding, name):
    data = CLEAN.replace("café", name).encode(encoding)
    assert read_points(data, encoding=encoding)[0][0] == name
    try:
        batch = read(data)
    except InputError as error:
        assert "line 2" in str(error)
        assert "--encoding" in str(error)
    else:
        assert batch.series[0] == name
        assert "--encoding" in batch.refusals[0].message


class Dribble(io.RawIOBase):
    """A pipe that delivers three bytes at a time."""

    def __init__(self, data):
        self.rest = io.BytesIO(data)

    def read(self, size):
        return self.rest.read(3)


@pytest.mark.parametrize("way", ["utf-16", "gzip", "crlf"])
def test_a_pipe_is_read_with_progress(way):
    data = WAYS[way] if isinstance(WAYS[way], bytes) else WAYS[way].encode()
    seen = []
    assert points(read_table(Dribble(data), progress=seen.append)) == POINTS
    assert seen == sorted(seen)
    assert seen[-1] == len(data)


@pytest.mark.parametrize("size", range(150, 190, 3))
def test_rows_and_line_numbers_survive_the_ends_of_pieces(size, monkeypatch):
    monkeypatch.setattr(byte_stream, "PIECE_BYTES", size)
    rows = "".join(f'"é\r\n""b""",{1_700_000_000 + n},{n}.5\r\n' for n in range(40))
    batch = read(HEADER + rows + "a,1700000099,oops\r\n")
    assert batch.series == ['{"é\\n\\"b\\""}']
    assert batch.values.tolist() == [n + 0.5 for n in range(40)]
    assert batch.refusals[0].message == "line 82: 'oops' is not a number"


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        (" \n,,\n", "empty"),
        (HEADER, "no rows"),
        ("just some words\nand some more\n", "no column holds numbers"),
        (CLEAN + '"open,1,2\n' + BODY, "line 8: a quote opens here"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (bytes(range(256)) * 4, "not text"),
        (b"\xd0\xcf\x11\xe0rest", "xls workbook"),
        ("<!DOCTYPE html>\n<p>1</p>", "web page"),
    ],
)
def test_what_is_no_table_gets_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


@pytest.mark.parametrize(
    "option",
    ["time_column", "value_column", "date_order", "timezone", "decimal", "delimiter", "encoding"],
)
def test_a_wrong_option_is_named(option):
    with pytest.raises(InputError, match="--" + option.replace("_", "-")):
        read(CLEAN, **{option: "zlib"})
