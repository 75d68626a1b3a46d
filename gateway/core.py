"""A gateway without its HTTP: the services that fronts call, and the background jobs."""

from gateway import credentials
from gateway.access import KeyRing
from gateway.cluster.operations import Operations
from gateway.context import StoreContext
from gateway.maintenance.audit import Auditor
from gateway.maintenance.job import Job
from gateway.maintenance.rebalance import Rebalancer
from gateway.maintenance.reclaim import Reclaimer
from gateway.maintenance.recode import Recoder
from gateway.maintenance.repair import Repairer
from gateway.maintenance.scheduler import Scheduler
from gateway.maintenance.scrub import Scrubber
from gateway.objects.buckets import BucketService
from gateway.objects.multipart import MultipartService
from gateway.objects.service import ObjectService
from gateway.runtime import Runtime
from gateway.settings import GatewaySettings
from nodes.transport import SocketTransport, Transport


class Gateway:
    def __init__(
        self,
        settings: GatewaySettings,
        transport: Transport | None = None,
        runtime: Runtime | None = None,
    ) -> None:
        root = credentials.root_keys(settings)
        self.settings = settings
        self.token = credentials.cluster_token(settings)
        self._transport = transport or SocketTransport(self.token, settings.tls_ca)
        self.store = store = StoreContext(settings, self._transport, runtime or Runtime())
        self.keys = KeyRing(root, store.db, store.runtime)
        self.buckets = BucketService(store)
        self.objects = ObjectService(store)
        self.multipart = MultipartService(store)
        jobs: list[Job] = [
            Repairer(store),
            Reclaimer(store),
            Auditor(store),
            Scrubber(store),
            Rebalancer(store),
            Recoder(store),
        ]
        self.scheduler = Scheduler(store, jobs)
        self.operations = Operations(store, self.scheduler.wake)
        store.members.on_change = self.scheduler.wake

    async def start(self, *, run_jobs: bool = True) -> None:
        """Without `run_jobs`, the caller steps the scheduler's tick and its jobs."""
        await self.store.members.start()
        if run_jobs:
            self.scheduler.start()

    async def stop(self) -> None:
        await self.scheduler.stop()
        self._transport.close()
        await self.store.runtime.close()
        await self.store.db.close()
