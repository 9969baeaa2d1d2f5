import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.formats.errors import InvalidField
from entrowatch.formats.limits import MAX_LABELS, MAX_NAME_LENGTH
from entrowatch.formats.names import canonical_name, series_name, split_name

text = st.text(min_size=1) | st.text('{}",=\\ \n\x7f\xa0\u2028a', min_size=1)


@given(text.filter(str.strip), st.dictionaries(text, text, max_size=4))
def test_any_text_survives_as_a_name(metric, labels):
    labels.pop("__name__", None)
    name = series_name(metric, labels)
    assert split_name(name) == (metric, labels)
    assert canonical_name(name) == name
    assert all(unicodedata.category(character) != "Cc" for character in name)


@pytest.mark.parametrize(
    "written",
    [
        ' cpu { zone = "b" , host="a", } ',
        '{__name__="cpu",host="a",zone="b"}',
        '{"cpu","host"="\\u0061",zone="b",rack=""}',
    ],
)
def test_spellings_of_one_name(written):
    assert canonical_name(written) == 'cpu{host="a",zone="b"}'


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ("", "needs a name"),
        ('{a="b"}', "needs a name"),
        ("cpu{", "not a name"),
        ("cpu{a=b}", "not a name"),
        ('cpu{a=~"b"}', "not a name"),
        ('cpu{a="b"}x', "not a name"),
        ('cpu{a="1",a="2"}', "twice"),
        ('cpu{a="C:\\dir"}', "unknown escape"),
        ("cpu\ud800", "surrogate"),
    ],
)
def test_bad_names(written, cause):
    with pytest.raises(InvalidField, match=cause):
        canonical_name(written)


def test_labels_may_repeat_the_name_but_not_contradict_it():
    assert canonical_name('a{k="1"}', {"k": "1", "b": "2"}) == 'a{b="2",k="1"}'
    with pytest.raises(InvalidField, match="'k'"):
        canonical_name('a{k="1"}', {"k": "2"})


def test_the_limits_are_exact():
    labels = {f"k{i}": "v" for i in range(MAX_LABELS)}
    assert split_name(series_name("a", labels))[1] == labels
    assert len(series_name("a" * MAX_NAME_LENGTH)) == MAX_NAME_LENGTH
    for metric, more in ("a", labels | {"z": "v"}), ("a" * (MAX_NAME_LENGTH - 3), {"k": "v"}):
        with pytest.raises(InvalidField):
            series_name(metric, more)
