"""The drill's own objects: a bucket that is filled, read back and removed."""

import secrets
import threading
from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from lrcstore.client.api import Client
from lrcstore.drill.samples import BLOCK_BYTES, Recording, Sample
from lrcstore.errors import Error, NotFound
from lrcstore.models import Shard, Stripe

_READERS = 4


class Stock:
    """Judges every read of its objects, from any thread."""

    def __init__(self, client: Client, samples: Sequence[Sample]) -> None:
        self.bucket = f"drill-{secrets.token_hex(6)}"
        self.samples = samples
        self.bytes_verified = 0
        self.wrong_reads = 0
        self.failed_reads = 0
        self.first_failure: str | None = None
        self._client = client
        self._lock = threading.Lock()

    def upload(self, spec: str) -> None:
        self._client.create_bucket(self.bucket, code=spec)
        for sample in self.samples:
            with Recording(sample) as file:
                self._client.put(self.bucket, sample.key, file)

    def remove(self) -> None:
        with suppress(NotFound):
            for found in list(self._client.objects(self.bucket)):
                self._client.delete(self.bucket, found.key)
            self._client.delete_bucket(self.bucket)

    def stripes(self) -> list[Stripe]:
        layouts = (self._client.layout(self.bucket, sample.key) for sample in self.samples)
        return [stripe for layout in layouts for stripe in layout.stripes]

    def shards(self, nodes: Collection[str] | None = None) -> list[Shard]:
        """All of them, or those on these nodes."""
        shards = (shard for stripe in self.stripes() for shard in stripe.shards)
        return [shard for shard in shards if nodes is None or shard.node in nodes]

    def read_everything(self) -> None:
        pool = ThreadPoolExecutor(_READERS)
        try:
            list(pool.map(self.read, self.samples))
        finally:
            # After Ctrl-C, restoring the victims must not wait for a long read.
            pool.shutdown(wait=False, cancel_futures=True)

    def read(self, sample: Sample, block: int | None = None) -> bool:
        """Whether the whole object, or that block of it, came back right."""
        try:
            right_bytes = self._compare(sample, block)
        except Error as error:
            with self._lock:
                self.failed_reads += 1
                self.first_failure = self.first_failure or str(error)
            return False
        with self._lock:
            self.bytes_verified += right_bytes or 0
            self.wrong_reads += right_bytes is None
        return right_bytes is not None

    def _compare(self, sample: Sample, block: int | None) -> int | None:
        """How many bytes were read, or None if they were not the sample's."""
        index = block or 0
        start = index * BLOCK_BYTES
        stop = None if block is None else start + BLOCK_BYTES
        pending, size = bytearray(), 0
        with self._client.stream(self.bucket, sample.key, start=start, stop=stop) as download:
            for chunk in download:
                pending += chunk
                size += len(chunk)
                while len(pending) >= BLOCK_BYTES:
                    if not sample.has_block(index, pending[:BLOCK_BYTES]):
                        return None
                    del pending[:BLOCK_BYTES]
                    index += 1
        whole = size == len(range(sample.size)[start:stop])
        return size if whole and (not pending or sample.has_block(index, pending)) else None
