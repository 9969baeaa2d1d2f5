"""Series names: Prometheus notation with sorted labels, such as `cpu{host="a",zone="b"}`.

Any text may be a metric, label or value. What the plain notation cannot hold is quoted, as in
Prometheus 3: `{"a{b","service.name"="x"}`. A canonical name never holds a control character.
"""

import json
import re
from collections.abc import Mapping

from entrowatch.formats.errors import InvalidField
from entrowatch.formats.limits import MAX_LABELS, MAX_NAME_LENGTH

_QUOTED = r'"(?:[^"\\]|\\.)*"'
_NEEDS_QUOTES = re.compile(r"[{\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff]")
_ENTRY = re.compile(
    rf'\s*(?:({_QUOTED}|[^\s"=,{{}}!~]+)\s*=\s*)?({_QUOTED})\s*(?:,\s*|(?=\}}))', re.DOTALL
)


def series_name(metric: str, labels: Mapping[str, str] | None = None) -> str:
    """The canonical name. A label with an empty value is no label, as in Prometheus."""
    if not metric.strip():
        raise InvalidField("a series needs a name")
    present = sorted(item for item in labels.items() if item[1]) if labels else []
    if len(present) > MAX_LABELS:
        raise InvalidField(f"{len(present)} labels are more than the {MAX_LABELS} allowed")
    if sum(len(key) + len(value) for key, value in present) + len(metric) > MAX_NAME_LENGTH:
        raise _too_long()
    entries = [f"{_label(key)}={quote(value)}" for key, value in present]
    if _NEEDS_QUOTES.search(metric) or metric != metric.strip():
        metric, entries = "", [quote(metric), *entries]
    name = f"{metric}{{{','.join(entries)}}}" if entries else metric
    if len(name) > MAX_NAME_LENGTH:
        raise _too_long()
    return name


def split_name(name: str) -> tuple[str, dict[str, str]]:
    """The metric and labels of a name in Prometheus notation, canonical or not."""
    if len(name) > 2 * MAX_NAME_LENGTH:
        raise _too_long()
    metric, brace, rest = name.strip().partition("{")
    metric, rest, labels, at = metric.rstrip(), rest.lstrip(), {}, 0
    while entry := _ENTRY.match(rest, at):
        key, value, at = _unquote(entry[1] or "__name__"), _unquote(entry[2]), entry.end()
        if key in labels or (key == "__name__" and metric):
            raise InvalidField(f"{name[:80]!r} gives {key!r} twice")
        labels[key] = value
    if brace and rest[at:] != "}":
        raise InvalidField(f'{name[:80]!r} is not a name like cpu or cpu{{host="a",zone="b"}}')
    return labels.pop("__name__", metric), labels


def canonical_name(name: str, labels: Mapping[str, str] | None = None) -> str:
    """The canonical form of a name as a user wrote it, with further labels merged in."""
    metric, own = split_name(name)
    for key, value in (labels or {}).items():
        if own.setdefault(key, value) != value:
            raise InvalidField(f"label {key!r} has one value in the name and another in labels")
    return series_name(metric, own)


def _too_long() -> InvalidField:
    return InvalidField(f"a series name with its labels may have {MAX_NAME_LENGTH} characters")


def _label(key: str) -> str:
    if not key or key == "__name__":
        raise InvalidField(f"{key!r} cannot be the name of a label")
    return key if key.isascii() and key.isidentifier() else quote(key)


def quote(text: str) -> str:
    if text.isprintable():
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'
    if any("\ud800" <= character <= "\udfff" for character in text):
        raise InvalidField("a name holds half of a surrogate pair, which is not Unicode text")
    # Fixed ranges rather than `isprintable`, whose answer varies with Python's Unicode tables.
    escaped = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u2028\u2029]", lambda found: f"\\u{ord(found[0]):04x}", escaped)


def _unquote(text: str) -> str:
    if not text.startswith('"'):
        return text
    if "\\" not in text:
        return text[1:-1]
    try:
        return str(json.loads(text, strict=False))
    except ValueError:
        raise InvalidField(f"{text[:80]} holds an unknown escape; write \\ as \\\\") from None
