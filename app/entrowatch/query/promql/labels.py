"""The metrics that a series is offered as, and the labels that they carry."""

import re
from collections.abc import Container

from entrowatch.config.selectors import METRIC, labels_of

VALUE, ENTROPY, SCORE = "entrowatch_value", "entrowatch_entropy", "entrowatch_score"
CHANGE = "entrowatch_change"
INCIDENT = "entrowatch_incident"
"""Not a metric of each series as the others are, so only a selector that names it gets it."""
HELP = {
    CHANGE: "One series for each change. The value is its onset, in Unix milliseconds.",
    ENTROPY: "Normalized entropy of the series' window, from 0 to 1.",
    SCORE: "Evidence of a change; 1 is the alarm threshold.",
    VALUE: "The series as the detector sees it; for a counter, its rate per second.",
}

NAME = "metric"
"""The label that holds a series' own name."""
CHANGE_LABELS = ("change_id", "kind", "summary")

# Reserved in all four metrics, so that one filter means the same to a panel and its annotations.
_RESERVED = (NAME, *CHANGE_LABELS)
_CONTESTED = re.compile(f"(exported_)*({'|'.join(_RESERVED)})")

Labels = dict[str, str]


def exposed_labels(series: str) -> Labels:
    """A series' labels as queries see them, but for `__name__`."""
    labels = dict(labels_of(series))
    for label in _RESERVED:
        if label in labels:
            labels[free_name(label, labels)] = labels[label]
            del labels[label]
    labels[NAME] = labels.pop(METRIC)
    return labels


def free_name(label: str, taken: Container[str]) -> str:
    """Prometheus's way out of a clash: `exported_` in front, as often as it takes."""
    while label in taken:
        label = f"exported_{label}"
    return label


def is_contested(label: str) -> bool:
    """Whether a series' own label of this name may be moved, or another be moved to it."""
    return _CONTESTED.fullmatch(label) is not None


def stored_name(label: str) -> str | None:
    """What the catalog calls an exposed label, or None if that differs from series to series."""
    if label == NAME:
        return METRIC
    return None if is_contested(label) else label


def sort_key(labels: Labels) -> list[tuple[str, str]]:
    return sorted(labels.items())
