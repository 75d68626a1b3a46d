import asyncio

from gateway.data import stripe_writer
from gateway.data.encoding import encode
from gateway.data.stripe_writer import StripeWriter
from gateway.runtime import Runtime
from gateway.stripe import StripeKey
from nodes.errors import NodeError
from storage import parse_code
from tests.gateway.test_placement import make_nodes


class SlowCluster:
    """Both the members and the client: the first write fails, and each takes a few patiences."""

    absent = frozenset()

    def __init__(self):
        self.nodes = dict(enumerate(make_nodes([10])))
        self.puts = 0

    def writable(self, size):
        return list(self.nodes.values())

    def doubted(self):
        return frozenset()

    def note_failure(self, node, error):
        pass

    async def put(self, node, name, header, payload):
        self.puts += 1
        fails = self.puts == 1
        await asyncio.sleep(0.35 if fails else 0.3)
        if fails:
            raise NodeError("failed")


async def test_a_spare_gets_as_long_as_its_peers_took(monkeypatch):
    monkeypatch.setattr(stripe_writer, "_PATIENCE_SECONDS", 0.05)
    cluster, code = SlowCluster(), parse_code("replica:n=3")
    stripe, parcels = encode(StripeKey("0" * 32, 0), code, code.layout(1), memoryview(b"x"))

    delivery = await StripeWriter(cluster, cluster, Runtime()).deliver(stripe, parcels, b"")

    assert (len(delivery.stored), len(delivery.strays), cluster.puts) == (3, 1, 4)
