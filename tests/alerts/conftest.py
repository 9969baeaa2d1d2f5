from contextlib import ExitStack

import pytest

from tests.support.sinks import Receiver


@pytest.fixture
def receiver():
    """Starts receivers, with `Receiver`'s arguments, and stops them after the test."""
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(Receiver(*arguments))
