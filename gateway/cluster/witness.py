"""Keeps the nodes' memory of the catalog's generation current, and checks ours against it."""

import asyncio
import logging
from collections.abc import Iterable
from contextlib import suppress

from gateway.catalog import generation
from gateway.catalog.database import Database
from gateway.catalog.nodes import Node
from nodes.client import NodeClient
from nodes.errors import NodeError
from nodes.report import NodeReport

log = logging.getLogger(__name__)

_TIMEOUT_SECONDS = 1.5


class Witness:
    def __init__(self, db: Database, client: NodeClient) -> None:
        self._db = db
        self._client = client
        self._known = self._told = 0

    async def check(self, report: NodeReport) -> None:
        if report.generation <= self._known:
            return
        self._known, outdated = await self._db.lookup(generation.load)
        if report.generation > self._known and not outdated:
            await self._db.write(generation.compare, report.generation)
            log.error(
                "the catalog is older than the nodes, so nothing will be reclaimed; "
                "stop every gateway and run `lrcstore recover`"
            )

    async def tell(self, nodes: Iterable[Node]) -> None:
        """Any one node that remembers is enough, so failures do not matter."""
        number = self._known = (await self._db.lookup(generation.load)).number

        async def tell_one(node: Node) -> None:
            with suppress(NodeError):
                await self._client.witness(node.endpoint, number, _TIMEOUT_SECONDS)

        if number != self._told:
            self._told = number
            await asyncio.gather(*map(tell_one, nodes))
