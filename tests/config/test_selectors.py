import pytest

from entrowatch.config.selectors import Matcher, parse_selector
from entrowatch.formats.errors import InvalidField


@pytest.mark.parametrize(
    ("text", "matchers"),
    [
        ("{}", []),
        ('{a=~".*"}', [("a", "=~", ".*")]),
        ('a.b{c!="d",}', [("__name__", "=", "a.b"), ("c", "!=", "d")]),
        ('{"a b", "c.d"!~\'#"\'}', [("__name__", "=", "a b"), ("c.d", "!~", '#"')]),
        (r'{a="\u00e9\n\"", b=`\d`}', [("a", "=", 'é\n"'), ("b", "=", r"\d")]),
        ('{a="__string0__"}', [("a", "=", "__string0__")]),
    ],
)
def test_selectors_are_read(text, matchers):
    assert parse_selector(text).matchers == tuple(Matcher(*matcher) for matcher in matchers)


def test_regular_expressions_are_read_by_re2_alone():
    r"""The parser's own engine has no \Q…\E, and takes seconds over a few dozen \w{200}."""
    [matcher] = parse_selector(r"{a=~`\Q.*\E\w{200}`}").matchers
    assert matcher.accepts(".*" + "a" * 200) and not matcher.accepts("a" * 202)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "a{",
        '{a="b}',
        '{a=~"("}',
        '{a="1" or a="2"}',
        "sum(a)",
        "{" + 'a="",' * 200 + "}",
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InvalidField, match="is not a selector"):
        parse_selector(text)
