"""The labels that different senders give a replica of a release of a service."""

import hashlib
import uuid
from collections.abc import Callable

Labels = dict[str, str]
Naming = Callable[[str, str, str], Labels]


def kubernetes(service: str, release: str, replica: str) -> Labels:
    address = f"10.2.{ord(replica[0])}.{int(replica, 36) % 250}:8080"
    pod = f"{service}-{release}-{replica}"
    return {"namespace": "shop", "service": service, "pod": pod, "instance": address}


def cadvisor(service: str, release: str, replica: str) -> Labels:
    """Only the pod's name says what it is, and `instance` is its node."""
    node, container = f"node-{ord(replica[0]) % 3}", hashlib.sha256(replica.encode()).hexdigest()
    return {
        "job": "kubelet",
        "namespace": "shop",
        "container": "app",
        "pod": f"{service}-{release}-{replica}",
        "instance": node,
        "node": node,
        "image": f"{service}:{release}",
        "name": container,
        "id": f"/kubepods/burstable/pod{uuid.UUID(container[:32])}/{container}",
    }


def opentelemetry(service: str, release: str, replica: str) -> Labels:
    instance = uuid.uuid5(uuid.NAMESPACE_OID, replica)
    return {
        "service_name": service,
        "service_version": release,
        "service_instance_id": str(instance),
    }


def nomad(service: str, release: str, replica: str) -> Labels:
    """Only its values show that `allocation` tells replicas apart."""
    return {"job": service, "allocation": str(uuid.uuid5(uuid.NAMESPACE_OID, replica))}


NAMINGS: dict[str, Naming] = {each.__name__: each for each in (cadvisor, opentelemetry, nomad)}
