"""The node's operations, apart from the sockets that carry them."""

import logging
import time
from collections.abc import Callable
from dataclasses import asdict
from io import FileIO
from typing import NamedTuple

from nodes import metrics
from nodes.errors import BadRequest, BadShard, NodeError
from nodes.logs import request_id
from nodes.orders import RebuildOrder, RebuildResult
from nodes.protocol import Message
from nodes.report import NodeReport
from nodes.store import ShardStore
from storage import shard
from storage.shard import BLOCK_BYTES, CHECKSUM_BYTES, CorruptShard, ShardName

log = logging.getLogger(__name__)

_LABEL_PAGE_SHARDS = 2000
_LABEL_PAGE_BYTES = 2 * 1024 * 1024


class FileSpan(NamedTuple):
    file: FileIO
    offset: int
    length: int


class Reply(NamedTuple):
    """The body is `data` and then `span`, whose file the sender closes."""

    message: Message
    data: bytes = b""
    span: FileSpan | None = None


def refusal(error: NodeError) -> Reply:
    return Reply({"error": error.kind, "message": str(error)})


class NodeService:
    def __init__(
        self,
        store: ShardStore,
        report: Callable[[], NodeReport],
        rebuild: Callable[[RebuildOrder], RebuildResult],
        witness: Callable[[int], None],
    ) -> None:
        self._remember_generation = witness
        self._store = store
        self._report = report
        self._rebuild_shards = rebuild
        self._operations: dict[str, Callable[[Message, memoryview], Reply]] = {
            "ping": self._ping,
            "witness": self._witness,
            "put": self._put,
            "get": self._get,
            "delete": self._delete,
            "check": self._check,
            "labels": self._labels,
            "rebuild": self._rebuild,
        }

    def handle(self, request: Message, body: memoryview) -> Reply:
        """Blocks for the disk. A failure becomes a reply."""
        started = time.perf_counter()
        request_id.set(str(request.get("id", ""))[:64])
        operation = str(request.get("op"))
        if operation not in self._operations:
            return refusal(BadRequest(f"unknown operation {operation[:64]!r}"))
        try:
            reply, outcome = self._run(operation, request, body), "ok"
            log.debug("%s %s", operation, request.get("name", ""))
        except NodeError as error:
            reply, outcome = refusal(error), error.kind
            log.warning("%s failed: %s", operation, error)
        metrics.observe(operation, outcome, time.perf_counter() - started)
        return reply

    def _run(self, operation: str, request: Message, body: memoryview) -> Reply:
        try:
            return self._operations[operation](request, body)
        except (KeyError, TypeError, ValueError, AttributeError, OverflowError) as error:
            raise BadRequest(f"malformed {operation} request: {error}") from error
        except OSError as error:
            raise NodeError(f"disk error: {error.strerror}") from error

    def _ping(self, request: Message, body: memoryview) -> Reply:
        return Reply(self._report().to_wire())

    def _witness(self, request: Message, body: memoryview) -> Reply:
        self._remember_generation(int(request["generation"]))
        return Reply({})

    def _put(self, request: Message, body: memoryview) -> Reply:
        name = ShardName.parse(request["name"])
        try:
            shard.verify_file(name, body)
        except CorruptShard as error:
            raise BadRequest(f"{name} arrived damaged: {error}") from error
        self._store.write(name, (body,))
        metrics.bytes_received.inc(len(body))
        return Reply({})

    def _get(self, request: Message, body: memoryview) -> Reply:
        first, stop = int(request["first"]), int(request["first"]) + int(request["count"])
        name, digest = ShardName.parse(request["name"]), bytes.fromhex(request["digest"])
        file, header = self._store.open(name, digest)
        if not 0 <= first <= stop <= len(header.checksums) // CHECKSUM_BYTES:
            file.close()
            raise BadRequest(f"{name} has no blocks {first} to {stop}")
        start, end = (min(block * BLOCK_BYTES, header.size) for block in (first, stop))
        checksums = header.checksums[first * CHECKSUM_BYTES : stop * CHECKSUM_BYTES]
        metrics.bytes_sent.inc(len(checksums) + end - start)
        return Reply({}, checksums, FileSpan(file, header.payload_start + start, end - start))

    def _delete(self, request: Message, body: memoryview) -> Reply:
        self._store.delete(request["names"])
        return Reply({})

    def _check(self, request: Message, body: memoryview) -> Reply:
        bad = {}
        for name, digest in request["shards"].items():
            try:
                deep = bool(request["deep"])
                self._store.check(ShardName.parse(name), bytes.fromhex(digest), deep=deep)
            except BadShard as error:
                bad[name] = error.kind
        return Reply({"bad": bad})

    def _labels(self, request: Message, body: memoryview) -> Reply:
        sizes: list[tuple[str, int]] = []
        labels = bytearray()
        for name, label in self._store.labels(request["after"]):
            sizes.append((str(name), len(label)))
            labels += label
            if len(sizes) == _LABEL_PAGE_SHARDS or len(labels) > _LABEL_PAGE_BYTES:
                break
        return Reply({"shards": sizes}, bytes(labels))

    def _rebuild(self, request: Message, body: memoryview) -> Reply:
        result = self._rebuild_shards(RebuildOrder.from_wire(request, bytes(body)))
        metrics.bytes_pulled.inc(result.bytes_read)
        return Reply(asdict(result))
