"""An incident's series for people: one line for the members of a family that did the same."""

import re
from collections.abc import Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

from entrowatch.formats.names import series_name, split_name

Entry = Mapping[str, Any]

_MOST_FOLDS = 5
# web/static/views/incidents/folds.js has the same.
_NOUNS = (
    ("pods", re.compile(r"(.*[_.])?pod([_.]name)?")),
    ("hosts", re.compile(r"host([_.]?name)?")),
    ("instances", re.compile(r"(.*[_.])?instance([_.]id)?")),
)


class Fold(NamedTuple):
    size: int
    importance: float
    """Of its first series, as are the figures in `summary`."""
    summary: str


def fold_key(entry: Entry) -> object:
    """What an earlier release has stored has no `family`."""
    return (entry["family"], entry["kind"]) if entry.get("family") else entry["series"]


def folded(entries: Sequence[Entry], total: int) -> list[Fold]:
    """The first folds of these first entries of `total`, in the order of their first series."""
    groups: dict[object, list[Entry]] = {}
    for entry in entries:
        groups.setdefault(fold_key(entry), []).append(entry)
    return [
        Fold(len(group), group[0]["importance"], _summary(group, len(entries) >= total))
        for group in islice(groups.values(), _MOST_FOLDS)
    ]


def _summary(group: Sequence[Entry], is_whole: bool) -> str:
    first = group[0]
    if len(group) == 1:
        return str(first["summary"])
    metric, labels = split_name(first["series"])[0], [split_name(e["series"])[1] for e in group]
    shared = {k: v for k, v in labels[0].items() if all(own.get(k) == v for own in labels)}
    if (stem := _pods_stem(first["family"])) and stem[1] not in shared.values():
        shared.setdefault(stem[0], f"{stem[1]}-…")
    size = f"{'' if is_whole else 'at least '}{len(group):,} {_noun(labels)}"
    words = first["summary"].removeprefix(first["series"])
    subject = "each" if first["kind"] == "gone" else "the first"
    return f"{series_name(metric, shared)}, {size}: {subject}{words}"


def _pods_stem(family: str) -> tuple[str, str] | None:
    """Only the names of its pods may say which workload a family is of."""
    found = re.search(r'[{,](\w+)=~"([\w-]+)\(-', family)
    return (found[1], found[2]) if found else None


def _noun(labels: Sequence[Mapping[str, str]]) -> str:
    """By a label that has another value for each."""
    telling = [key for key in labels[0] if len({own.get(key) for own in labels}) == len(labels)]
    return next((noun for noun, name in _NOUNS if any(map(name.fullmatch, telling))), "series")
