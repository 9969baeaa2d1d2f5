import pytest

from tests.support.promql import Api


@pytest.fixture
def api(server):
    return Api(server.http)
