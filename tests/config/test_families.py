"""Which series are one family."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from entrowatch.config.rules import Rule, Rules
from entrowatch.config.selectors import parse_selector
from entrowatch.formats.names import series_name

UUIDS = "0b0e5a4c-3f52-4f0e-9a6e-2d1c7b8a9f10", "7c9e6679-7425-40de-944b-e07fc1f90ae7"
PAY = "pay-7d9f8b6c5d-x2k4p"


def of(rules=None, metric="m", **labels):
    return (rules or Rules()).membership(series_name(metric, labels))


@pytest.mark.parametrize(
    ("label", "one", "other"),
    [
        ("pod", PAY, "pay-5c6b7d8f9-qq7zw"),
        ("pod", "pay-0", "pay-12"),
        ("pod", "pay-7a9e8b6c5d-a2k4e", PAY),
        ("pod", "kube-proxy-gke-prod-pool-1a2b3c4d-u7xq", "kube-proxy-gke-prod-pool-9f8e7d6c-ab3o"),
        ("pod", "pay-x2k4p", "pay-9zzbq"),
        ("pod", "pay-blue-7d9f8b6c5d-x2k4p", "pay-green-5c6b7d8f9-qq7zw"),
        ("pod", "export-29000030-x2k4p", "export-29000210-qq7zw"),
        ("k8s_pod_name", PAY, "pay-5c6b7d8f9-qq7zw"),
        ("k8s.pod.name", PAY, "pay-5c6b7d8f9-qq7zw"),
        ("whatever", PAY, "pay-5c6b7d8f9-qq7zw"),
        ("instance", "10.0.0.1:80", "10.0.0.2:80"),
        ("service_instance_id", *UUIDS),
        ("allocation", *UUIDS),
    ],
)
def test_replicas_are_one_family_which_its_selector_matches(label, one, other):
    names = [
        series_name("m", {label: value, "node": f"n{n}", "zone": f"z{n}", "image": f"i:{n}"})
        for n, value in enumerate((one, other))
    ]
    first, second = map(Rules().membership, names)
    assert first.family == second.family and first.replica != second.replica
    assert all(map(parse_selector(first.family).matches, names))


@pytest.mark.parametrize(
    "other",
    [{"pod": "cart-7d9f8b6c5d-x2k4p"}, {"pod": "pay-worker-7d9f8b6c5d-x2k4p"}, {"code": "500"},
     {"namespace": "test"}, {"cluster": "eu"}, {"metric": "n"}],
)  # fmt: skip
def test_other_jobs_are_other_families(other):
    assert of(pod=PAY).family != of(**{"pod": PAY} | other).family
    labels = {"pod": PAY} | other
    if "pod" in other:
        assert not parse_selector(of(pod=PAY).family).matches(series_name("m", labels))


@pytest.mark.parametrize("labels", [{}, {"service": "pay"}, {"zone": "a", "version": "2"}])
def test_a_series_with_no_replica_label_has_none(labels):
    assert of(**labels) is None


def test_a_rule_names_the_labels_outright_or_none():
    rules = Rules([Rule(match="a", replica_labels=["till"]), Rule(match="b", replica_labels=[])])
    assert of(rules, "a", till="7", pod="p").family == 'a{pod="p"}'
    assert of(rules, "a", pod=PAY) is of(rules, "b", pod=PAY) is None
    assert of(rules, "c", pod=PAY).workload == "pay"


def test_what_the_labels_say_of_a_replica():
    own = of(metric="hits_total", pod=PAY, cluster="eu", version="2.4", status="503")
    assert (own.sender, own.version, own.role, own.counts_errors) == (
        "cluster eu",
        "2.4",
        "service",
        True,
    )
    assert of(metric="python_info", pod=PAY, version="3.11").version == ""
    assert of(metric="node_load1", instance="a").role == "machine"
    assert of(pod="export-29000030-x2k4p").role == "job"
    assert of(pod="pay-7658497654-x2k4p").role == "service"
    assert of(host="db1").role == of(id="/", instance="n1").role == "machine"
    assert not of(metric="bytes_transferred_total", pod=PAY).counts_errors
    assert of(pod=PAY, area="heap", id="Eden").family != of(pod=PAY, area="heap", id="Old").family
    assert of(pod="a" + "-12345" * 100 + "-a").workload.endswith("-a")


TEXT = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=12)
KEYS = st.sampled_from(["pod", "instance", "job", "node", "x.y", 'a"b']) | TEXT


@given(TEXT.filter(str.strip), st.dictionaries(KEYS.filter("__name__".__ne__), TEXT, max_size=4))
def test_any_text_gives_a_selector_that_matches_the_series(metric, labels):
    name, rules = series_name(metric, labels), Rules()
    own = rules.membership(name)
    assert rules.has_family(name) == (own is not None)
    assert own is None or parse_selector(own.family).matches(name)
