"""A program that was written against a release finds all that it uses."""

import json

import pytest

from tests.release.offered import offered
from tests.release.series import RELEASES


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request):
    return json.loads((request.param / "offered.json").read_text())


def test_every_route_flag_key_and_name_is_still_there(released):
    assert {name.split()[0] for name in released["names"]} == {
        "route",
        "command",
        "config",
        "library",
    }
    assert sorted(set(released["names"]) - set(offered()["names"])) == []


def test_nothing_that_was_there_has_a_new_requirement(released):
    demanded = set(offered()["required"]) - set(released["required"])
    assert [name for name in demanded if name.split(" > ")[0] in released["names"]] == []
