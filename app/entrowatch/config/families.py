"""Which family a series belongs to, by the conventions of Kubernetes and OpenTelemetry."""

import re
import sys
from collections.abc import Collection, Mapping
from functools import lru_cache
from typing import NamedTuple

from entrowatch.detection.families.membership import Membership, Role
from entrowatch.formats.names import quote, split_name

_PODS = ("exported_pod", "pod", "pod_name", "k8s_pod_name", "kubernetes_pod_name", "job_name")
_VERSIONS = (
    "service_version", "app_kubernetes_io_version", "app_version", "version", "container_image_tag",
    "image", "image_spec", "container_image_name",
)  # fmt: skip
_RELEASES = ("pod_template_hash", "rollouts_pod_template_hash", "controller_revision_hash")
_HOSTS = frozenset(("host", "hostname", "host_name", "host_id"))
_REPLICAS = frozenset((
    *_PODS, "instance", "exported_instance", "instance_id", "instance_name", "id", "uid", "pod_uid",
    "k8s_pod_uid", "pod_ip", "k8s_pod_ip", "container_id", "service_instance_id", *_HOSTS,
    "replica", "task_id", "alloc_id", "dyno", "pid",
    "process_pid", "statefulset_kubernetes_io_pod_name",
))  # fmt: skip
_BESIDE_A_REPLICA = frozenset((
    *_VERSIONS, *_RELEASES, "image_id", "revision", "replicaset", "k8s_replicaset_name",
    "created_by_name", "owner_name", "pod_template_generation", "node", "nodename", "node_name",
    "k8s_node_name", "kubernetes_node", "kubernetes_io_hostname", "host_ip", "zone", "az",
    "availability_zone", "cloud_availability_zone", "topology_kubernetes_io_zone", "rack",
    "prometheus_replica",
))  # fmt: skip
"""These tell a release, or where a replica runs. Alone they make no family."""
_WORKLOADS = (
    "service_name", "service", "app_kubernetes_io_name", "app", "application",
    "k8s_deployment_name", "deployment", "container_label_com_docker_compose_service", "job",
)  # fmt: skip
_NAMESPACES = ("exported_namespace", "namespace", "k8s_namespace_name", "kubernetes_namespace")
_SENDERS = (
    "cluster", "k8s_cluster_name", "prometheus", "monitor", "datacenter", "region", "env",
    "environment",
)  # fmt: skip

_TRACK = "blue|green|canary|stable"
_GENERATED_END = re.compile(rf"{_TRACK}|v?[0-9]+|[0-9a-f]{{5,}}|[^aeiou]{{5,}}")
"""Kubernetes leaves vowels out of what it generates, so that it spells no words."""
_OTHER_ENDS = "-[0-9a-z]{8,10}-[0-9a-z]{5}"
"""Where another program has generated them."""
_ANY_ENDS = f"(-([^aeiou-]+|[0-9a-f]+|{_TRACK}))*({_OTHER_ENDS})?"
_NODES_NAME = re.compile(r"-(ip-[0-9]+-[0-9]|gke-|aks-)")
"""The pods that a node runs by itself, such as kube-proxy, end with its name."""
_TRACK_END = re.compile(rf"(.+)-(?:{_TRACK})")
_GENERATED = re.compile(
    r".*[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}.*|(.*[^0-9a-z])?(?=.*[a-f])[0-9a-f]{12,}"
)
_POD_NAME = re.compile(r".+-[^aeiou-]{8,10}-[^aeiou-]{5}")
_CRON_JOB = re.compile(r".+-[12][0-9]{7,9}(-[0-9a-z]{5})?")
"""The number is a time. A ReplicaSet's hash has no digit below 4."""
_MACHINE_METRIC = re.compile(r"(node|machine|system|windows|kubelet|kube_node|probe)[_.]")
_OF_A_RUNTIME = re.compile(r"(python|go|jvm|nodejs|dotnet|ruby|php)\w*_info")
"""Their `version` is that of the language."""
_ERROR_WORD = re.compile(
    r"(?<![a-z])(?i:err|fail|exception|timeout|panic|reject|refus)|Err|Fail|Exception"
)
_ERROR_STATUS = re.compile(r"5(\d\d|xx)|internal|unavailable|deadline_?exceeded", re.I)


_USUAL_REPLICA = re.compile(r"[{,](pod|instance|host)=\"[^\"]*\"[,}]")


class _Reading(NamedTuple):
    """What the labels say, whatever the metric."""

    matchers: str
    membership: Membership


def has_family(series: str, replica_labels: Collection[str] | None = None) -> bool:
    """As `membership`, but mostly much quicker."""
    is_plain = replica_labels is None and "\\" not in series and _USUAL_REPLICA.search(series)
    return bool(is_plain) or membership(series, replica_labels) is not None


def membership(series: str, replica_labels: Collection[str] | None = None) -> Membership | None:
    """None if no label tells replicas apart. `replica_labels` names those that do outright."""
    metric, brace, labels = series.partition("{")
    named = None if replica_labels is None else frozenset(replica_labels)
    if not brace or (reading := _read(labels, named)) is None:
        return None
    metric, own = metric or split_name(series)[0], reading.membership
    is_plain = re.fullmatch(r"[\w.:]+", metric, re.ASCII)
    family = f"{metric}{{{reading.matchers}}}" if reading.matchers else metric
    if not is_plain:
        family = "{" + ",".join(filter(None, (f"__name__={quote(metric)}", reading.matchers))) + "}"
    return own._replace(
        family=sys.intern(family),
        metric=sys.intern(metric),
        version="" if _OF_A_RUNTIME.fullmatch(metric) else own.version,
        role="machine" if _MACHINE_METRIC.match(metric) else own.role,
        counts_errors=own.counts_errors or bool(_ERROR_WORD.search(metric)),
    )


@lru_cache(maxsize=20_000)
def _read(text: str, named: frozenset[str] | None) -> _Reading | None:
    labels = split_name("{" + text)[1] if text.startswith('"') else split_name("m{" + text)[1]
    plain = {_plain(key): value for key, value in labels.items()}
    own = _replica_labels(labels) if named is None else labels.keys() & named
    if not own:
        return None
    pods = [key for key in labels if key in own and _is_pod(key, labels[key])]
    pod = _first(plain, _PODS) or next((labels[key] for key in pods), "")
    stems = {key: _stem(labels[key]) for key in pods if named is None}
    matchers = [
        _matcher(key, value, stems.get(key))
        for key, value in labels.items()
        if key in stems or key not in own
    ]
    kept = {_plain(key): labels[key] for key in labels.keys() - own}
    workload = _stem(pod) if stems else _less_track(_first(kept, _WORKLOADS))
    is_elastic = bool(pod) or any(_plain(key) not in _HOSTS | _BESIDE_A_REPLICA for key in own)
    found = Membership(
        family="",
        sender=", ".join(f"{key} {kept[key]}" for key in _SENDERS if key in kept),
        namespace=_first(kept, _NAMESPACES),
        workload=workload,
        replica=sys.intern(
            " ".join(labels[key] for key in sorted(own) if _plain(key) not in _VERSIONS)
        ),
        pod=pod,
        is_elastic=is_elastic,
        release=_first(plain, _RELEASES) or _release_of(pod) or _first(plain, _VERSIONS),
        version=_first(plain, _VERSIONS),
        role=_role(plain, pod, workload, is_elastic),
        metric="",
        counts_errors=any(_tells_of_errors(key, value) for key, value in kept.items()),
    )
    return _Reading(",".join(matchers), found)


def _replica_labels(labels: Mapping[str, str]) -> set[str]:
    """By their names, or by values that no person would have chosen."""
    names = {key: _plain(key) for key in labels}
    found = {
        key
        for key, value in labels.items()
        if (names[key] in _REPLICAS and not _is_memory_pool(key, labels))
        or _GENERATED.fullmatch(value)
        or _POD_NAME.fullmatch(value)
    }
    beside = {
        key
        for key, value in labels.items()
        if names[key] in _BESIDE_A_REPLICA or re.fullmatch(_TRACK, value)
    }
    return found and found | beside


def _is_memory_pool(key: str, labels: Mapping[str, str]) -> bool:
    """Micrometer has the JVM's pools and buffers, such as `Metaspace`, under `id`."""
    return key == "id" and ("area" in labels or labels[key].startswith(("direct", "mapped")))


def _role(plain: Mapping[str, str], pod: str, workload: str, is_elastic: bool) -> Role:
    if _CRON_JOB.fullmatch(pod) or "job_name" in plain:
        return "job"
    is_of_the_node = not pod and plain.get("id", "").startswith("/")
    return "machine" if is_of_the_node or not (workload or is_elastic) else "service"


def _is_pod(key: str, value: str) -> bool:
    name = _plain(key)
    return name in _PODS or (name not in _BESIDE_A_REPLICA and bool(_POD_NAME.fullmatch(value)))


def _stem(pod: str) -> str:
    """The name less its generated ends."""
    if node := _NODES_NAME.search(pod, 1):
        return pod[: node.start()]
    parts = pod.split("-")
    while len(parts) > 1 and parts[0] and _GENERATED_END.fullmatch(parts[-1]):
        parts.pop()
    stem = "-".join(parts)
    other = re.fullmatch(f"(.+){_OTHER_ENDS}", pod)
    return (
        other[1]
        if other and len(other[1]) < len(stem) and re.search(r"\d", pod[len(other[1]) : -6])
        else stem
    )


def _less_track(name: str) -> str:
    found = _TRACK_END.fullmatch(name)
    return found[1] if found else name


def _release_of(pod: str) -> str:
    """The pods of one ReplicaSet differ only in their last five letters."""
    rest = pod.rpartition("-")[0]
    return rest if pod and len(rest) > len(_stem(pod)) else ""


def _matcher(key: str, value: str, stem: str | None) -> str:
    label = key if key.isascii() and key.isidentifier() else quote(key)
    if stem is not None:
        ends = "(-.+)" if _NODES_NAME.search(value, 1) else _ANY_ENDS
        return f"{label}=~{quote(_escaped(stem) + ends)}"
    if (name := _less_track(value)) != value:
        return f"{label}=~{quote(f'{_escaped(name)}-({_TRACK})')}"
    return f"{label}={quote(value)}"


def _escaped(text: str) -> str:
    return re.sub(r"[\\.+*?()|\[\]{}^$]", r"\\\g<0>", text)


def _tells_of_errors(key: str, value: str) -> bool:
    if re.search("code|status|result|outcome|level", key):
        return bool(_ERROR_STATUS.fullmatch(value) or _ERROR_WORD.search(value))
    return bool(re.search("err|exception", key)) and value.lower() not in ("none", "false", "0")


@lru_cache(maxsize=1000)
def _plain(key: str) -> str:
    """OpenTelemetry's `k8s.pod.name` as Prometheus writes it."""
    return re.sub(r"\W", "_", key)


def _first(labels: Mapping[str, str], keys: tuple[str, ...]) -> str:
    return next((labels[key] for key in keys if key in labels), "")
