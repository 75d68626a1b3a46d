"""/v1/health and /v1/metrics."""

from collections.abc import Iterator

from fastapi import APIRouter, Response
from prometheus_client import CONTENT_TYPE_LATEST, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from pydantic import BaseModel

from gateway import metrics
from gateway.catalog import nodes
from gateway.cluster.status import ClusterStatus
from gateway.dependencies import TheGateway
from gateway.rest.dependencies import Caller

router = APIRouter(tags=["monitoring"])


class Health(BaseModel):
    status: str


@router.get("/health")
async def get_health(gateway: TheGateway) -> Health:
    """200 once writes are accepted, else 503 with the reason. Needs no keys."""
    await gateway.store.db.lookup(nodes.absences)  # Proves that the catalog answers.
    await gateway.store.policy.check_ready()
    return Health(status="ok")


@router.get("/metrics", response_class=Response, responses={200: {"content": {"text/plain": {}}}})
async def get_metrics(gateway: TheGateway, who: Caller) -> Response:
    cluster = _ClusterMetrics(await gateway.operations.status(who), gateway.store.runtime.now())
    text = generate_latest(metrics.registry) + generate_latest(cluster)
    return Response(text, media_type=CONTENT_TYPE_LATEST)


class _ClusterMetrics(Collector):
    """Read from the catalog, so every gateway reports the same."""

    def __init__(self, status: ClusterStatus, now: float) -> None:
        self._status = status
        self._now = now

    def collect(self) -> Iterator[Metric]:
        yield from self._totals()
        yield from self._nodes()
        for field, meaning in (
            ("bytes_read", "Bytes that rebuilding nodes read from their peers"),
            ("bytes_written", "Bytes rebuilt"),
        ):
            name = f"lrcstore_repair_{field.removeprefix('bytes_')}_bytes"
            counter = CounterMetricFamily(name, meaning, labels=["decoder"])
            for decoder, totals in self._status.repair.by_decoder.items():
                counter.add_metric([decoder], getattr(totals, field))
            yield counter

    def _totals(self) -> Iterator[Metric]:
        status, scrub = self._status, self._status.last_scrub
        scrub_age = self._now - scrub.finished_at if scrub and scrub.finished_at else None
        for name, meaning, value in (
            ("objects", "Objects stored", status.objects),
            ("object_bytes", "Their size before encoding", status.bytes),
            ("degraded_objects", "Objects that lack shards", status.degraded_objects),
            ("lost_objects", "Objects that cannot be read whole", status.lost_objects),
            ("margin", "Further node losses that the weakest object survives", status.margin),
            ("rack_safe", "1 if every stripe survives the loss of any rack", status.racks.safe),
            (
                "catalog_outdated",
                "1 if the catalog is older than the nodes",
                status.catalog_outdated,
            ),
            ("racks", "Racks", status.racks.count),
            ("repair_queue_stripes", "Stripes awaiting repair", status.repair.queued_stripes),
            ("repair_queue_bytes", "Bytes to rebuild", status.repair.queued_bytes),
            ("scrub_age_seconds", "Time since the last scrub ended", scrub_age),
        ):
            if value is not None:
                yield GaugeMetricFamily(f"lrcstore_{name}", meaning, value)

    def _nodes(self) -> Iterator[Metric]:
        labels = ["node", "rack"]
        up = GaugeMetricFamily("lrcstore_node_up", "1 if the node answers", labels=labels)
        for node in self._status.nodes:
            up.add_metric([node.id, node.rack], node.state != "down")
        yield up
        for field in ("capacity", "used", "free"):
            gauge = GaugeMetricFamily(
                f"lrcstore_node_{field}_bytes", f"Bytes {field}", labels=labels
            )
            for node in self._status.nodes:
                gauge.add_metric([node.id, node.rack], getattr(node, field))
            yield gauge
