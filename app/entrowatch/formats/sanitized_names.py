"""Other systems' names in Prometheus's spelling, so that a selector needs no quotes."""

import re
from collections.abc import Iterable

# Unlike Prometheus we keep letters of every script: as underscores, different names would merge.
_NOT_IN_METRIC = re.compile(r"[^0-9A-Za-z_:\xa0-\U0010ffff]")
_NOT_IN_LABEL = re.compile(r"[^0-9A-Za-z_\xa0-\U0010ffff]")


def sanitized_metric(name: str) -> str:
    """`http.server.duration` becomes `http_server_duration`."""
    return _NOT_IN_METRIC.sub("_", name)


def sanitized_labels(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    """Labels with plain keys. Values whose keys become equal are joined by `;`, in key order."""
    values: dict[str, list[str]] = {}
    for key, value in sorted(pairs):
        if value:
            values.setdefault(_NOT_IN_LABEL.sub("_", key), []).append(value)
    return {key: ";".join(parts) for key, parts in values.items()}
