"""PromQL text to a syntax tree, with the native parser kept from what it cannot bear."""

import re
from collections.abc import Sequence

import promql_parser

MAX_LENGTH = 65_536
MAX_TOKENS = 400

_STRING_OR_COMMENT = re.compile(r""""(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`|#.*|["'`]""")
_TOKEN = re.compile(r"""[\w"]+|\S""")
_FILLER = "__filler__"
_STAND_IN = re.compile(r"__string(\d+)__")


def parse_safely(text: str) -> tuple[promql_parser.Expr, list[str]]:
    """The tree, in which numbered stand-ins take the place of strings, and those strings.

    The parser recurses on the native stack, so the size of an expression is bounded. It also
    compiles every regular expression, which can take it seconds with the GIL held, so it sees none.
    Raises ValueError.
    """
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a query may have {MAX_LENGTH:,} characters")
    literals: list[str] = []

    def hide(found: re.Match[str]) -> str:
        if found[0].startswith("#"):
            return ""
        if len(found[0]) == 1:
            raise ValueError("unterminated quoted string")
        literals.append(found[0])
        return f'"__string{len(literals) - 1}__"'

    outline = _STRING_OR_COMMENT.sub(hide, text)
    if len(_TOKEN.findall(outline)) > MAX_TOKENS:
        raise ValueError(f"a query may have {MAX_TOKENS} names, numbers and signs")
    # The parser cannot tell from stand-ins whether a selector matches all, and must not try.
    outline = outline.replace("{", f'{{{_FILLER}="x",')
    return _parse(outline), [_string(literal) for literal in literals]


def restored(text: str, strings: Sequence[str]) -> str:
    """The string that a name or value in the tree stands for."""
    found = _STAND_IN.fullmatch(text)
    return strings[int(found[1])] if found and int(found[1]) < len(strings) else text


def written_matchers(selector: promql_parser.VectorSelector) -> list[promql_parser.Matcher]:
    """The matchers that stood between a selector's braces."""
    if selector.matchers.or_matchers:
        raise ValueError("`or` is not supported; use a regular expression")
    return [matcher for matcher in selector.matchers.matchers if matcher.name != _FILLER]


def _string(literal: str) -> str:
    if literal.startswith("`"):
        return literal[1:-1]  # The parser wrongly looks for escapes in a raw string.
    parsed = _parse(literal)
    assert isinstance(parsed, promql_parser.StringLiteral)
    return parsed.val


def _parse(text: str) -> promql_parser.Expr:
    try:
        return promql_parser.parse(text)
    except ValueError as error:
        raise ValueError(_STAND_IN.sub("…", str(error))[:300]) from None
    except BaseException as error:
        # Rust's panic, as on `offset 1e30`, is no Exception, and its class cannot be imported.
        if type(error).__name__ != "PanicException":
            raise
        raise ValueError("a number is out of range") from None
