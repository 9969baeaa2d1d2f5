"""Prometheus selectors, such as `cpu{host=~"web-.*"}`, matched in linear time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import promql_parser
import re2

from entrowatch.config.safe_parser import parse_safely, restored, written_matchers
from entrowatch.formats.errors import InvalidField
from entrowatch.formats.names import split_name
from entrowatch.offload import offload_match

METRIC = "__name__"
MAX_SELECTOR_LENGTH = 8192

# At worst, a match takes a step for each of RE2's instructions and each character.
_MAX_INSTRUCTIONS = 20_000
_STEPS_ON_THE_LOOP = 200_000

_QUOTED = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`""")
_SHAPE = re.compile(r"[\w.:/-]*\s*(\{[\w\s=!~,]*\})?")
_OPERATORS = {
    str(promql_parser.MatchOp.Equal): "=",
    str(promql_parser.MatchOp.NotEqual): "!=",
    str(promql_parser.MatchOp.Re): "=~",
    str(promql_parser.MatchOp.NotRe): "!~",
}


@dataclass(frozen=True, slots=True)
class Matcher:
    """One condition on a label. A label that a series lacks has the empty value."""

    label: str
    operator: str
    value: str
    _pattern: Any = field(init=False, compare=False, repr=False)
    instructions: int = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        pattern = _compile(self.value) if "~" in self.operator else None
        object.__setattr__(self, "_pattern", pattern)
        object.__setattr__(self, "instructions", pattern.programsize if pattern else 0)

    def accepts(self, value: str) -> bool:
        found = self._pattern.fullmatch(value) if self._pattern else value == self.value
        return bool(found) != self.operator.startswith("!")


@dataclass(frozen=True, slots=True)
class Selector:
    """Matches the series that satisfy all its matchers."""

    matchers: tuple[Matcher, ...] = ()

    def accepts(self, labels: Mapping[str, str]) -> bool:
        return all(matcher.accepts(labels.get(matcher.label, "")) for matcher in self.matchers)

    def matches(self, series: str) -> bool:
        return not self.matchers or self.accepts(labels_of(series))

    async def matches_in_turn(self, series: str) -> bool:
        """`matches` for a client's selector: if it could hold up the event loop, on a thread."""
        return not self.matchers or await self.accepts_in_turn(labels_of(series))

    async def accepts_in_turn(self, labels: Mapping[str, str]) -> bool:
        steps = sum(m.instructions * len(labels.get(m.label, "")) for m in self.matchers)
        return await offload_match(steps > _STEPS_ON_THE_LOOP, self.accepts, labels)


@lru_cache(maxsize=16_384)
def labels_of(series: str) -> Mapping[str, str]:
    """A series' labels, with its metric under `__name__`."""
    metric, labels = split_name(series)
    return {METRIC: metric, **labels}


def parse_selector(text: str, field_name: str = "match") -> Selector:
    """Read a selector. Unlike Prometheus, this takes `a.b{...}` and ones that match all."""
    try:
        return _parse(text.strip())
    except ValueError as error:
        raise InvalidField(
            f'{text[:80]!r} is not a selector like cpu{{host=~"web-.*"}}: {error}', field_name
        ) from None


def matchers_of(selector: promql_parser.VectorSelector, strings: Sequence[str]) -> list[Matcher]:
    """The matchers between the braces of a selector from `parse_safely`. Raises ValueError."""
    matchers, instructions = [], 0
    for written in written_matchers(selector):
        label, value = restored(written.name, strings), restored(written.value, strings)
        matchers.append(Matcher(label, _OPERATORS[str(written.op)], value))
        instructions += matchers[-1].instructions
        if instructions > _MAX_INSTRUCTIONS:
            raise ValueError("its regular expressions are too complex; repeat less with {n}")
    return matchers


def _parse(text: str) -> Selector:
    if len(text) > MAX_SELECTOR_LENGTH:
        raise ValueError(f"it is longer than {MAX_SELECTOR_LENGTH} characters")
    if not text or not _SHAPE.fullmatch(_QUOTED.sub("q", text)):
        raise ValueError("only a name and label matchers in braces are allowed")
    metric, _, body = (part.strip() for part in text.partition("{"))
    if _QUOTED.search(metric):
        raise ValueError("a quoted name goes inside the braces")
    parsed, strings = parse_safely("{" + (body or "}"))
    assert isinstance(parsed, promql_parser.VectorSelector)
    matchers = matchers_of(parsed, strings)
    return Selector((Matcher(METRIC, "=", metric), *matchers) if metric else tuple(matchers))


def _compile(pattern: str) -> Any:
    options = re2.Options()
    options.dot_nl = True
    options.log_errors = False
    options.never_capture = True
    # Caps the compiled program, and with it the work that one character can cost.
    options.max_mem = 256 * 1024
    try:
        return re2.compile(pattern, options)
    except re2.error as error:
        cause = (
            error.args[0].decode(errors="replace") if isinstance(error.args[0], bytes) else error
        )
        raise InvalidField(f"regular expression {pattern[:60]!r}: {cause}") from None
