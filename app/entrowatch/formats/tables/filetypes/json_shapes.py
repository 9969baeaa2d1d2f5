"""The shapes in which JSON holds a table. Numbers arrive here as text."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from entrowatch.formats.errors import InputError, TooLarge
from entrowatch.formats.names import canonical_name, series_name
from entrowatch.formats.tables.context import Context
from entrowatch.formats.tables.grid import MAX_COLUMNS, Grid, Row, in_blocks
from entrowatch.formats.tables.layout.contents import clean_text
from entrowatch.formats.tables.skipped import shown
from entrowatch.formats.tables.upload_limits import check_rows
from entrowatch.formats.tables.values.date_spellings import is_date

Record = dict[str, Any]

_BODY_KEYS = {"series", "labels", "value", "timestamp", "values", "timestamps"}
_SINGULAR = {"values": "value", "timestamps": "timestamp"}
_CONTAINERS = ("fields", "tags", "labels")
_DEEPEST = 8


def json_grid(documents: list[Any], context: Context) -> tuple[Grid, bool]:
    """The table, and whether it has the keys of a `POST /v1/points` body and no others."""
    items = [item for document in documents for item in _items(document, context)]
    if len(documents) > 1 and all(isinstance(d, list) and _is_flat(d) for d in documents):
        items = documents  # One row a line.
    if not items:
        raise InputError("the JSON holds no values")
    if not any(isinstance(item, dict) for item in items):
        cells = (item if isinstance(item, list) else [item] for item in items)
        rows = (Row(number, list(map(_cell, row))) for number, row in enumerate(cells, 1))
        return Grid(in_blocks(rows), "record"), False
    for number, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise InputError("must be an object, as the others are", f"record {number}")
    is_body = all(item.keys() <= _BODY_KEYS for item in items)
    records = [_flatten(_with_labels_in_name(item)) for item in items]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > MAX_COLUMNS:
        raise TooLarge(f"the records may have {MAX_COLUMNS:,} different keys")
    if context.limits:
        check_rows(context.limits, len(records), len(records) * len(keys))
    if not keys:
        raise InputError("the JSON holds no values")
    blocks = in_blocks(_rows(records, keys))
    return Grid(blocks, "record", headings=[clean_text(key) for key in keys]), is_body


def _items(document: Any, context: Context, depth: int = 0) -> list[Any]:
    """The records, rows or numbers of a document, out of whatever wraps them."""
    if not isinstance(document, dict):
        return document if isinstance(document, list) else [document]
    if document.get("status") == "error" and "error" in document:
        raise InputError(f"this is the reply to a failed query: {shown(_cell(document['error']))}")
    if "resultType" in document:
        return _prometheus_records(document, context)
    if isinstance(document.get("columns"), list) and isinstance(document.get("data"), list):
        return _split_records(document)
    wrapped = [inner for inner in document.values() if _is_wrapped(inner)]
    if len(wrapped) == 1 and depth < _DEEPEST:
        return _named(_items(wrapped[0], context, depth + 1), document.get("series"))
    if document and all(map(_is_index_key, document)) and _is_flat(document.values()):
        return [[key, value] for key, value in document.items()]
    if document and all(
        isinstance(c, dict) and c and all(map(_is_index_key, c)) for c in document.values()
    ):
        return _indexed_records(document)
    return [document]


def _is_flat(values: Any) -> bool:
    return not any(isinstance(value, dict | list) for value in values)


def _is_wrapped(inner: Any) -> bool:
    if isinstance(inner, dict):
        return "resultType" in inner
    return isinstance(inner, list) and not _is_flat(inner[:1])


def _is_index_key(key: str) -> bool:
    return key.isdigit() or is_date(key)


def _named(items: list[Any], series: Any) -> list[Any]:
    """A wrapper's series name goes for the records in it."""
    if not isinstance(series, str):
        return items
    return [{"series": series} | item if isinstance(item, dict) else item for item in items]


def _split_records(document: Record) -> list[Any]:
    """What pandas writes with orient="split"."""
    index, rows = document.get("index"), document["data"]
    if not all(isinstance(row, list) for row in rows):
        raise InputError("must be an array of rows", "data")
    if isinstance(index, list) and len(index) == len(rows):
        return [
            ["", *document["columns"]],
            *([at, *row] for at, row in zip(index, rows, strict=True)),
        ]
    return [document["columns"], *rows]


def _indexed_records(document: Record) -> list[Any]:
    """What pandas writes by default: for each column, an object from index to value."""
    records: dict[str, Record] = {}
    for heading, column in document.items():
        for index, value in column.items():
            records.setdefault(index, {"": index})[heading] = value
    return list(records.values())


def _prometheus_records(data: Record, context: Context) -> list[Any]:
    results = data.get("result")
    if data["resultType"] not in ("matrix", "vector") or not isinstance(results, list):
        raise InputError("must be the series that a range or instant query returns", "data.result")
    records = []
    for number, result in enumerate(results, 1):
        match result:
            case {"metric": dict(labels), "values": list(pairs)}:
                pass
            case {"metric": dict(labels), "value": list(pair)}:
                pairs = [pair]
            case {"histograms": list(histograms)}:
                cause = "native histograms are not read"
                context.skipped.add("bad_value", number, cause, len(histograms))
                continue
            case _:
                raise InputError("needs metric and values", f"data.result[{number - 1}]")
        if not all(isinstance(pair, list) and len(pair) == 2 for pair in pairs):
            raise InputError("must be [time, value] pairs", f"data.result[{number - 1}].values")
        labels = {key: _cell(value) for key, value in labels.items()}
        metric = labels.pop("__name__", "")
        name = series_name(metric, labels) if metric else canonical_name(context.name, labels)
        times, values = ([pair[side] for pair in pairs] for side in (0, 1))
        records.append({"series": name, "timestamps": times, "values": values})
    return records


def _with_labels_in_name(record: Record) -> Record:
    series, labels = record.get("series"), record.get("labels")
    if not (isinstance(series, str) and isinstance(labels, dict)):
        return record
    texts = {key: _cell(value) for key, value in labels.items() if value is not None}
    return record | {"series": canonical_name(series, texts), "labels": {}}


def _flatten(record: Record, prefix: str = "", depth: int = 0) -> Record:
    """`{"cpu": {"user": 1}}` becomes `{"cpu.user": 1}`."""
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict) and depth < _DEEPEST:
            inner = prefix if key in _CONTAINERS else f"{prefix}{key[:200]}."
            flat |= _flatten(value, inner, depth + 1)
        elif value is not None or key not in (*_SINGULAR, *_CONTAINERS):
            flat[prefix + _SINGULAR.get(key, key)] = value
    return flat


def _rows(records: list[Record], keys: list[str]) -> Iterator[Row]:
    """A record with arrays stands for as many rows as they are long."""
    for number, record in enumerate(records, 1):
        values = [record.get(key, "") for key in keys]
        lengths = {len(value) for value in record.values() if isinstance(value, list)}
        if len(lengths) > 1:
            raise InputError("its arrays differ in length", f"record {number}")
        for at in range(lengths.pop() if lengths else 1):
            yield Row(number, [_cell(v[at] if isinstance(v, list) else v) for v in values])


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "true" if value else "false"
    return "null" if value is None else "[…]" if isinstance(value, list) else "{…}"
