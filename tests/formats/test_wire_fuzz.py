"""Whatever the bytes, a decoder gives a sound batch or an `InputError`."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support.wire import CHECKS
from tests.support.wire_samples import SAMPLES

AWKWARD = [
    ("points", b'{"series":"a","labels":{"k":"\\ud800"},"value":1}'),
    ("points", b'{"\\ud800":1}'),
    ("otlp_json", b'{"resourceMetrics":[{"resource":3}]}'),
    ("otlp_json", b'{"\\ud800":1}'),
]
"""Inputs on which a parser that we build on raises an error of its own."""

scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
json_values = st.recursive(
    scalars,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@st.composite
def damaged(draw, samples):
    body = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(0, 3))):
        at = draw(st.integers(0, len(body)))
        patch = draw(st.binary(max_size=3))
        body[at : at + draw(st.sampled_from([len(patch), 0, 5]))] = patch
    return bytes(body)


def with_one_value_replaced(tree, draw):
    if not isinstance(tree, list | dict) or not tree or draw(st.integers(0, 9)) == 9:
        return draw(json_values)
    key = draw(st.sampled_from(list(tree) if isinstance(tree, dict) else range(len(tree))))
    tree[key] = with_one_value_replaced(tree[key], draw)
    return tree


@pytest.mark.parametrize("decoder", CHECKS)
@settings(max_examples=300)
@given(data=st.data())
def test_damaged_bytes(decoder, data):
    CHECKS[decoder](data.draw(damaged(SAMPLES[decoder]) | st.binary()))


@pytest.mark.parametrize("decoder", ["points", "otlp_json"])
@settings(max_examples=200)
@given(data=st.data())
def test_json_with_a_wrong_value(decoder, data):
    tree = json.loads(data.draw(st.sampled_from(SAMPLES[decoder])))
    CHECKS[decoder](json.dumps(with_one_value_replaced(tree, data.draw)).encode())


@pytest.mark.parametrize(("decoder", "body"), AWKWARD)
def test_awkward_inputs(decoder, body):
    CHECKS[decoder](body)
