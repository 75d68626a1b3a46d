"""What one gateway counts for Prometheus. The cluster's own figures come from its status."""

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector

registry = CollectorRegistry()
ProcessCollector(registry=registry)

requests = Histogram(
    "lrcstore_request_seconds",
    "HTTP requests, by front, method and status",
    ["front", "method", "status"],
    buckets=(0.002, 0.01, 0.05, 0.25, 1, 5, 30),
    registry=registry,
)
degraded_reads = Counter(
    "lrcstore_degraded_reads", "Stripe reads that had to decode", ["decoder"], registry=registry
)
hedged_reads = Counter(
    "lrcstore_hedged_reads", "Shard reads overtaken by another plan", registry=registry
)
write_handoffs = Counter(
    "lrcstore_write_handoffs", "Shard writes that a node failed or lagged on", registry=registry
)
bad_shards = Counter(
    "lrcstore_bad_shards",
    "Missing or corrupt shards that reads met",
    ["problem"],
    registry=registry,
)
node_bytes_read = Counter(
    "lrcstore_node_read_bytes", "Bytes received from nodes for reads", registry=registry
)
