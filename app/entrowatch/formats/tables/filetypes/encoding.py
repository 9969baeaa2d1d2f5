"""From bytes in any common encoding to text whose lines all end in a line feed."""

import codecs
import io
import re
from collections.abc import Iterator
from encodings import utf_8

import numpy as np

from entrowatch.formats.errors import InputError, Unsupported
from entrowatch.formats.tables.skipped import Skipped

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "cp950"]
# Codecs that turn text into other text; some take quadratic time or warn on odd input.
_NOT_FOR_FILES = {"idna", "punycode", "unicode-escape", "raw-unicode-escape", "undefined"}
_CONTROL_BYTES = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_BEYOND_ASCII = re.compile(r"[^\x00-\x7f\udc80-\udcff]")
_WORD_BEYOND_ASCII = re.compile(rb"[A-Za-z]{0,20}[\x80-\xff][A-Za-z\x80-\xff]{0,60}")
# Western words have single accents among plain letters, and no symbols within them.
_NOT_WESTERN = re.compile(
    r"[^\x00-\x7f\xa0]{3}|\ufffd|[ƒˆ˜‡†‰¤¦¨¬¯¸¶¥¹]|[A-Za-z][¢£¥²³¼-¾±×÷][A-Za-z]"
    r"|(?<![A-Za-z])[À-ÿ][^\x00-\x7f\xa0](?![A-Za-z])"
)
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode(_WESTERN, "replace") for byte in range(128, 256)}
_ASK = "name the file's encoding with --encoding (such as cp1252, cp1251, gbk or cp932)"


def decode(
    head: bytes, pieces: Iterator[bytes], encoding: str | None, skipped: Skipped
) -> Iterator[str]:
    name = _marked_encoding(head) or encoding or _unmarked_utf16(head)
    if name is None and len(head) - len(head.translate(None, _CONTROL_BYTES)) > 2 + len(head) / 50:
        raise Unsupported(
            "this is not text; the formats read are CSV, TSV, JSON, xlsx, Parquet and gzip"
        )
    decoder = _named_decoder(name) if name else _Utf8OrCodePage(skipped)
    lines = io.IncrementalNewlineDecoder(None, translate=True)
    line = 1
    try:
        for piece in pieces:
            # Files joined with `cat` have byte-order marks further down as well.
            text = lines.decode(decoder.decode(piece)).replace("\ufeff", "")
            line += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == ord("\n")))
            yield text
        yield lines.decode(decoder.decode(b"", final=True), final=True)
    except UnicodeError as error:
        if isinstance(error, UnicodeDecodeError):
            line += error.object.count(b"\n", 0, error.start)
        what = name or "UTF-8, and its code page is unclear"
        cause = f"the text is not in {what}; {_ASK}"
        raise InputError(cause, f"line {line}") from None


def _marked_encoding(head: bytes) -> str | None:
    return next((name for mark, name in _MARKS if head.startswith(mark)), None)


def _unmarked_utf16(head: bytes) -> str | None:
    """Digits and separators in UTF-16 have a zero in every other byte."""
    even, odd = head[0:4096:2], head[1:4096:2]
    if odd.count(0) > len(odd) / 2 and even.count(0) < len(even) / 8:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 and odd.count(0) < len(odd) / 8:
        return "utf-16-be"
    return None


def _named_decoder(name: str) -> codecs.IncrementalDecoder:
    try:
        if codecs.lookup(name).name in _NOT_FOR_FILES:
            raise LookupError(name)
        "".encode(name)  # Refuses the codecs that are no text encodings, such as zlib.
        return codecs.getincrementaldecoder(name)()
    except (LookupError, ValueError):
        raise InputError(f"{name[:40]!r} is not a known text encoding", "--encoding") from None


class _Utf8OrCodePage(codecs.IncrementalDecoder):
    """UTF-8, until the first text beyond ASCII proves to be something else."""

    def __init__(self, skipped: Skipped) -> None:
        super().__init__()
        self._skipped = skipped
        self._decoder: codecs.IncrementalDecoder = utf_8.IncrementalDecoder("surrogateescape")
        self._is_settled = False

    def decode(self, input: bytes, final: bool = False) -> str:  # type: ignore[override]
        held_back = self._decoder.getstate()[0]
        text = self._decoder.decode(input, final)
        if text.isascii():
            return text
        strays = _STRAY_BYTE.subn("", text)[1]
        # Pairs of bytes in Asian code pages are often valid UTF-8 by chance, but never most.
        if not self._is_settled and strays and strays * 2 > _BEYOND_ASCII.subn("", text)[1]:
            data = held_back + input
            self._decoder = codecs.getincrementaldecoder(self._code_page(data))()
            self._is_settled = True
            return self._decoder.decode(data, final)
        self._is_settled = True
        return text.translate(_AS_WESTERN) if strays else text

    def _code_page(self, data: bytes) -> str:
        # Digits and repeats would drown the few words that say anything about the language.
        words = b" ".join(list(dict.fromkeys(_WORD_BEYOND_ASCII.findall(data)))[:500])
        if not _NOT_WESTERN.search(words.decode(_WESTERN, "replace")):
            return _WESTERN
        from charset_normalizer import from_bytes  # Slow to import, and rarely needed.

        best = from_bytes(words, cp_isolation=[_WESTERN, *_OTHER_CODE_PAGES]).best()
        if best is None or best.coherence < 0.2:
            first = next(word for word in words.split(b" ") if word)
            start = data.find(first)
            raise UnicodeDecodeError("utf-8", data, start, start + 1, "unknown code page")
        self._skipped.note("encoding", f"the text was read as {best.encoding}; if not so, {_ASK}")
        return best.encoding
