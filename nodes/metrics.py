"""A node's Prometheus metrics."""

from functools import cache

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

registry = CollectorRegistry()
ProcessCollector(registry=registry)

_requests = Histogram(
    "lrcstore_node_request_seconds",
    "Requests served, by operation and outcome",
    ["operation", "outcome"],
    buckets=(0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10),
    registry=registry,
)
bytes_received = Counter("lrcstore_node_received_bytes", "Shard bytes stored", registry=registry)
bytes_sent = Counter("lrcstore_node_sent_bytes", "Shard bytes served", registry=registry)
bytes_pulled = Counter(
    "lrcstore_node_rebuild_read_bytes", "Bytes pulled from peers to rebuild", registry=registry
)
space = Gauge("lrcstore_node_space_bytes", "Capacity, used and free", ["kind"], registry=registry)


@cache
def _series(operation: str, outcome: str) -> Histogram:
    return _requests.labels(operation, outcome)


def observe(operation: str, outcome: str, seconds: float) -> None:
    _series(operation, outcome).observe(seconds)
