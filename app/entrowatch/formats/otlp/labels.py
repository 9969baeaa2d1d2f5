"""Which attributes become labels.

A series has to keep its name when its sender restarts or is upgraded, since that is when changes
happen. So resource attributes that only describe one run are left out. All others are kept: they
may be what tells two senders apart.
"""

import base64
import json
import re
from collections.abc import Iterable

from opentelemetry.proto.common.v1.common_pb2 import AnyValue, KeyValue

from entrowatch.formats.sanitized_names import sanitized_labels

_DESCRIBES_A_RUN = re.compile(
    r"(telemetry|os|webengine|vcs|host\.(cpu|image)|container\.(image|runtime))(\..*)?"
    r"|process\.(?!pid$|executable\.name$).*"
    r"|host\.(arch|ip|mac|type)"
    r"|container\.(id|command.*)"
    r"|deployment\.(id|name|status)"
    r"|k8s\.(replicaset\.name|pod\.ip|pod\.(label|annotation).*)"
    r"|.*\.(version|uid|start_time|restart_count)"
)
_RANDOM_UUID = re.compile(
    r"[0-9a-f]{8}-[0-9a-f]{4}-[147][0-9a-f]{3}-[0-9a-f]{4}-[0-9a-f]{12}", re.I
)
_NAMES_A_PLACE = ("host.name", "host.id", "k8s.pod.name", "container.name")


def resource_labels(attributes: Iterable[KeyValue]) -> dict[str, str]:
    kept = {key: text for key, text in _texts(attributes) if not _DESCRIBES_A_RUN.fullmatch(key)}
    identity = {}
    if service := kept.pop("service.name", ""):
        namespace = kept.pop("service.namespace", "")
        identity["job"] = f"{namespace}/{service}" if namespace else service
        # Without a service, this is a collector's report on processes, which only this tells apart.
        kept.pop("process.pid", None)
    instance = kept.pop("service.instance.id", "")
    # SDKs draw a new id at each start. It is only worth keeping if nothing else parts the replicas.
    if instance and not (_RANDOM_UUID.fullmatch(instance) and any(map(kept.get, _NAMES_A_PLACE))):
        identity["instance"] = instance
    return sanitized_labels(kept.items()) | identity


def point_labels(attributes: Iterable[KeyValue]) -> dict[str, str]:
    return sanitized_labels(_texts(attributes))


def _texts(attributes: Iterable[KeyValue]) -> Iterable[tuple[str, str]]:
    for attribute in attributes:
        value = _plain(attribute.value)
        if value is not None:
            yield attribute.key, value if isinstance(value, str) else _as_json(value)


def _as_json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"), sort_keys=True)


def _plain(value: AnyValue) -> object:
    match kind := value.WhichOneof("value"):
        case None:
            return None
        case "array_value":
            return [_plain(item) for item in value.array_value.values]
        case "kvlist_value":
            return {item.key: _plain(item.value) for item in value.kvlist_value.values}
        case "bytes_value":
            return base64.b64encode(value.bytes_value).decode()
    return getattr(value, kind)
