"""What users do, and the dictionary that says what they must then see."""

import asyncio
from collections import defaultdict
from contextlib import aclosing, contextmanager, suppress
from dataclasses import dataclass, field, replace

from gateway.data.source import Source
from gateway.errors import NoSpace, NoSuchKey, Unavailable
from gateway.manifest import Attributes
from gateway.objects.service import ChangedMeanwhile
from tests.model.world import BUCKET, ROOT

_CHUNK_BYTES = 40_000


@dataclass(frozen=True)
class Value:
    data: bytes = field(repr=False)
    label: str
    """Unique to a write, and kept in the object's metadata."""
    tags: dict[str, str] = field(default_factory=dict)

    @property
    def attributes(self):
        return Attributes(metadata={"label": self.label}, tags=self.tags)


class Clients:
    def __init__(self, world, counts):
        self._world = world
        self._counts = counts
        self.acknowledged = defaultdict(lambda: None)
        self.unanswered = defaultdict(list)
        """Changes that are under way, or were when the gateway died."""
        self.attempted = defaultdict(list)

    async def put(self, key, size, protection, pause=0):
        value = self._new_value(size)
        source = Source(_chunks(value.data, pause), self._world.rng.choice((size, None)))
        with self._unless_refused(), self._changing(key, value):
            objects = self._world.gateway.objects
            await objects.put(ROOT, BUCKET, key, source, value.attributes, **protection)

    async def put_in_parts(self, key, sizes):
        service, value = self._world.gateway.multipart, self._new_value(sum(sizes))
        upload = await service.create(ROOT, BUCKET, key, value.attributes, {})
        with self._unless_refused():
            await service.put_part(ROOT, upload, 1, Source(_chunks(b"sent again below")))
            for number, size in enumerate(sizes):
                data = value.data[sum(sizes[:number]) :][:size]
                await service.put_part(ROOT, upload, number + 1, Source(_chunks(data)))
            parts = await service.parts(upload)
            with self._changing(key, value):
                await service.complete(ROOT, upload, parts, {})
            return
        await service.abort(ROOT, upload)

    async def abort_uploads(self):
        service = self._world.gateway.multipart
        for upload in await service.page(ROOT, BUCKET, "", ("", ""), 1000):
            await service.abort(ROOT, upload)

    async def delete(self, key):
        with self._changing(key, None):
            await self._world.gateway.objects.delete(ROOT, BUCKET, key)

    async def tag(self, key):
        found, old = await self.look_up(key)
        if found is None:
            return
        new = replace(old, tags={"tag": f"{self._world.rng.getrandbits(32):x}"})
        with suppress(ChangedMeanwhile), self._unless_refused(), self._changing(key, new):
            await self._world.gateway.objects.amend(
                ROOT, found, lambda manifest: replace(manifest, attributes=new.attributes)
            )
            assert self.acknowledged[key] == old, f"tagging {key} undid a later change"

    async def recode(self, code):
        await self._world.gateway.operations.start_recode(ROOT, BUCKET, "", code)
        await self._world.work("recode")

    async def get(self, key, span=(0, 1), pause=0):
        """`span` is in fractions of the object. No failure is excused."""
        found, value = await self.look_up(key)
        if found is not None:
            start, stop = sorted(round(end * len(value.data)) for end in span)
            data = await self.read(found, start, stop, pause)
            right = data == value.data[start:stop]
            assert right, f"wrong bytes in {start} to {stop} of {key}"
            self._counts["reads checked"] += 1

    async def read(self, found, start, stop, pause=0):
        data = bytearray()
        async with aclosing(self._world.gateway.objects.read(found, start, stop)) as stream:
            async for chunk in stream:
                data += chunk
                await asyncio.sleep(pause)
                pause = 0
        return data

    async def look_up(self, key):
        """What the store has, and the value that this must be."""
        found = await self.stat(key)
        allowed = [self.acknowledged[key], *self.unanswered[key]]
        return found, self.identify(found, allowed)

    async def stat(self, key):
        try:
            return await self._world.gateway.objects.stat(ROOT, BUCKET, key)
        except NoSuchKey:
            return None

    def identify(self, found, allowed):
        seen = found and (found.manifest.attributes, found.manifest.size)
        for value in allowed:
            if seen == (value and (value.attributes, len(value.data))):
                return value
        raise AssertionError(f"a key holds {seen}, which is none of {allowed}")

    async def learn_outcomes(self):
        """After a crash, each unanswered change has either happened whole or not at all."""
        for key in [key for key, values in self.unanswered.items() if values]:
            _, self.acknowledged[key] = await self.look_up(key)
            self.unanswered[key].clear()
            await self.get(key)
        await self.abort_uploads()

    def _new_value(self, size):
        rng = self._world.rng
        return Value(rng.randbytes(size), f"{rng.getrandbits(64):x}")

    @contextmanager
    def _changing(self, key, value):
        self.attempted[key].append(value)
        self.unanswered[key].append(value)
        try:
            yield
        except Exception:
            self.unanswered[key].remove(value)
            raise
        self.unanswered[key].remove(value)
        self.acknowledged[key] = value
        self._counts["changes acknowledged"] += 1

    @contextmanager
    def _unless_refused(self):
        try:
            yield
        except (Unavailable, NoSpace):
            nodes = self._world.nodes
            if all(node.answers and not node.store.full for node in nodes):
                members = self._world.store.members
                assert len(members.writable(0)) < len(members.staying()), "refused for no reason"
            self._counts["changes refused"] += 1


async def _chunks(data, pause=0):
    for start in range(0, len(data), _CHUNK_BYTES):
        if start + _CHUNK_BYTES >= len(data):
            await asyncio.sleep(pause)
        yield data[start : start + _CHUNK_BYTES]
