import re
from contextlib import ExitStack
from itertools import count

import pytest
from hypothesis import HealthCheck, settings

from tests.support.redis_server import RedisServer
from tests.support.service import Server
from tests.support.sinks import Receiver

# No deadline: the first example of a test may have to compile a kernel.
settings.register_profile(
    "seeded", derandomize=True, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

_numbers = count()


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    """One service with default settings for all tests: keep to your own series, see `name`."""
    with Server(tmp_path_factory.mktemp("shared")) as running:
        yield running


@pytest.fixture
def name(request):
    """A metric name that no other test uses."""
    return re.sub(r"\W", "_", request.node.originalname, flags=re.ASCII) + f"_{next(_numbers)}"


@pytest.fixture
def start_server(tmp_path):
    """Starts services of the test's own, with `Server`'s arguments, and stops them after it."""
    with ExitStack() as stack:
        yield lambda *arguments, **settings: stack.enter_context(
            Server(tmp_path / f"service{next(_numbers)}", *arguments, **settings)
        )


@pytest.fixture
def redis_server(tmp_path):
    """An empty Redis of the test's own."""
    with RedisServer(tmp_path / "redis") as running:
        yield running


@pytest.fixture
def receiver():
    """Starts receivers, with `Receiver`'s arguments, and stops them after the test."""
    with ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(Receiver(*arguments))


def pytest_make_parametrize_id(val, argname):
    """Keeps bytes out of test names: gzip's hold the time, and all test processes must agree."""
    return argname if isinstance(val, bytes) else None
