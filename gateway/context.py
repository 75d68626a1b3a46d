"""The parts of a gateway that its services and jobs are built from."""

from gateway.catalog.database import Database
from gateway.cluster.code_policy import CodePolicy
from gateway.cluster.membership import Membership
from gateway.data.blob_reader import BlobReader
from gateway.data.blob_writer import BlobWriter
from gateway.data.budget import MemoryBudget
from gateway.data.pins import Pins
from gateway.data.stripe_reader import StripeReader
from gateway.data.stripe_writer import StripeWriter
from gateway.runtime import Runtime
from gateway.settings import GatewaySettings
from nodes.client import NodeClient
from nodes.transport import Transport


class StoreContext:
    def __init__(self, settings: GatewaySettings, transport: Transport, runtime: Runtime) -> None:
        self.settings = settings
        self.runtime = runtime
        self.db = db = Database(settings.database_url)
        self.client = client = NodeClient(transport, settings.node_timeout)
        self.members = members = Membership(db, client, runtime)
        self.policy = CodePolicy(settings, db, members, runtime)
        self.pins = pins = Pins(db, runtime)
        self.budget = budget = MemoryBudget(settings.memory_budget)
        self.stripe_writer = StripeWriter(members, client, runtime)
        self.stripe_reader = StripeReader(db, members, client, runtime)
        self.writer = BlobWriter(
            db, self.stripe_writer, pins, budget, runtime, settings.shard_bytes
        )
        self.reader = BlobReader(db, members, self.stripe_reader, pins, budget)
        transport.on_hangup = members.check_on

    def reclaim_at(self) -> float:
        """When data that is given up now may leave the nodes."""
        return self.runtime.now() + self.settings.reclaim_after
