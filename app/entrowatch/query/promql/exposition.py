"""Each series' present entropy and score in Prometheus's text format, for scraping."""

import math
import re
from collections.abc import Sequence

from entrowatch.config.selectors import Selector
from entrowatch.formats.errors import InvalidField
from entrowatch.offload import in_turns
from entrowatch.query.promql.labels import (
    ENTROPY,
    HELP,
    NAME,
    SCORE,
    Labels,
    exposed_labels,
    free_name,
)
from entrowatch.query.promql.render import format_value
from entrowatch.query.queryable import Queryable
from entrowatch.store.records import Live

MAX_SCRAPED_SERIES = 100_000

_SERIES_A_READ = 500
_NOT_CLASSIC = re.compile(r"^[0-9]|[^0-9A-Za-z_]")
_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": r"\n"})


async def exposition(data: Queryable, selector: Selector) -> str:
    names = await data.catalog.select(selector)
    if len(names) > MAX_SCRAPED_SERIES:
        cause = f"selects {len(names):,} series, and one scrape may have {MAX_SCRAPED_SERIES:,}"
        raise InvalidField(cause, "match")
    lines = {m: [f"# HELP {m} {HELP[m]}", f"# TYPE {m} gauge"] for m in (ENTROPY, SCORE)}
    labelled = await _label_texts(names)
    names = list(labelled)
    for start in range(0, len(names), _SERIES_A_READ):
        batch = names[start : start + _SERIES_A_READ]
        for name, live in zip(batch, await data.reader.live(batch), strict=True):
            if isinstance(live, Live):
                entropy, score = float(live.summary["entropy"]), float(live.summary["score"])
                if not math.isnan(entropy):
                    lines[ENTROPY].append(f"{ENTROPY}{labelled[name]} {format_value(entropy)}")
                lines[SCORE].append(f"{SCORE}{labelled[name]} {format_value(round(score, 4))}")
    return "\n".join([*lines[ENTROPY], *lines[SCORE], ""])


async def _label_texts(names: Sequence[str]) -> dict[str, str]:
    """Each series' labels in braces, no two alike: Prometheus would take them for one series."""
    series_of: dict[str, str] = {}
    respelled: list[tuple[str, Labels]] = []
    async for name in in_turns(names):
        labels = exposed_labels(name)
        # A Prometheus that scrapes us and writes back to us would breed series without end.
        if labels[NAME] in HELP:
            continue
        if any(map(_NOT_CLASSIC.search, labels)):
            respelled.append((name, labels))
        else:
            series_of.setdefault(_text(labels), name)
    async for name, labels in in_turns(respelled):
        prefix = ""
        while (text := _text(_classic(labels, prefix))) in series_of:
            prefix += "exported_"
        series_of[text] = name
    return {name: text for text, name in series_of.items()}


def _classic(labels: Labels, prefix: str) -> Labels:
    """`service.name` becomes `service_name`, since this format has no other way to write it."""
    classic = {label: value for label, value in labels.items() if not _NOT_CLASSIC.search(label)}
    for label in sorted(labels.keys() - classic.keys()):
        spelled = prefix + _NOT_CLASSIC.sub("_", label)
        classic[free_name(spelled, {*classic, "__name__"})] = labels[label]
    return classic


def _text(labels: Labels) -> str:
    pairs = (f'{label}="{labels[label].translate(_ESCAPES)}"' for label in sorted(labels))
    return "{" + ",".join(pairs) + "}"
