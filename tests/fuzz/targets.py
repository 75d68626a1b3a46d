"""One round for each parser. It returns whether the input was accepted, or raises on a fault."""

import json
from contextlib import suppress

from xxhash import xxh3_64_digest, xxh3_128_digest

from gateway.data.encoding import encode
from gateway.manifest import Bucket
from gateway.stripe import Label, StripeKey
from nodes.errors import ShardCorrupt
from nodes.store import ShardStore
from storage import CodeError, Unrecoverable, code_from_record, parse_code, shard
from storage.plan import plan_from_wire
from tests.fuzz.mutations import EDGES, spoil_bytes, spoil_json

TARGETS = ("shard_file", "label", "plan", "code")
SPECS = (
    "binary-lrc:n=12,r=3,d=4",
    "cyclic-lrc:n=15,k=10,r=4",
    "rs:n=6,k=4",
    "azure-lrc:k=4,l=2,g=1",
    "ternary-lrc:n=12,r=2",
    "golay:n=11",
    "hamming:n=7",
    "triangular:n=6,k=3",
    "micro-random:n=9,k=6",
    "grp-ldpc:base=1,z=3",
    "uep:profile=u10",
    "replica:n=3",
)
KEY = StripeKey("ab" * 16, 0)
# The offset and width of each number in a header, from docs/formats.md.
NUMBERS = ((8, 2), (10, 2), (12, 4), (32, 8), (40, 8))


class Targets:
    def __init__(self, rng, folder):
        self._rng = rng
        self._store = ShardStore(folder)
        self._file = folder / KEY.blob[30:] / str(shard.ShardName(*KEY, 0, 0))
        self._file.parent.mkdir()
        self._stripes = [
            encode(KEY, code, code.layout(size), memoryview(rng.randbytes(size)))
            for code in map(parse_code, SPECS)
            for size in (0, 700, 100_000)
        ]

    def shard_file(self):
        rng, name = self._rng, shard.ShardName(*KEY, 0, 0)
        payload = rng.randbytes(rng.choice((0, 1, 32_768, 70_000)))
        checksums = shard.block_checksums(name, payload)
        label = bytes(rng.choice((0, 500, 5000)))
        good = shard.build_header(name, len(payload), checksums, label) + payload
        content = rng.choice((spoil_bytes, _forge_header))(rng, good)
        self._file.write_bytes(content)

        parsed = stored = None
        with suppress(shard.CorruptShard):
            parsed = shard.verify_file(name, content)
        with suppress(ShardCorrupt):
            self._store.check(name, content[48:64], deep=True)
            file, stored = self._store.open(name)
            file.close()
        assert parsed == stored, "the parser and the store disagree"
        if parsed is not None and parsed.digest == shard.digest_of(checksums):
            assert content[parsed.payload_start :] == payload, "wrong bytes passed"
        return parsed is not None

    def label(self):
        rng = self._rng
        text = rng.choice(self._stripes)[0].label(Bucket("files", 1).to_record())
        spoilt = json.dumps(self._spoil(json.loads(text))).encode()
        text = rng.choices((spoilt, spoil_bytes(rng, text), b"[" * 5000), (80, 19, 1))[0]
        try:
            label = Label.parse(text)
        except ValueError:
            return False
        assert type(label.size) is type(label.piece_size) is int and min(label[:2]) >= 0
        assert type(label.code) is dict and type(label.record) in (dict, type(None))
        return True

    def plan(self):
        stripe, parcels = self._rng.choice(self._stripes)
        wanted = self._rng.sample(sorted(parcels), min(2, stripe.code.tolerance))
        good = stripe.layout.plan_repair(wanted, frozenset())
        try:
            plan = plan_from_wire(self._spoil(good.to_wire()))
            outputs = plan.run([bytes(parcels[at].payload) for at in good.reads])
        except ValueError:
            return False
        assert len(outputs) == len(plan.writes)
        return True

    def code(self):
        """A code that is accepted gives back what it encoded, or says that it cannot."""
        rng = self._rng
        try:
            code = code_from_record(self._spoil(rng.choice(self._stripes)[0].code.to_record()))
        except CodeError:
            return False
        data = rng.randbytes(rng.choice((1, 3000)))
        shards = code.encode(data)
        shards[rng.randrange(code.n)] = None
        with suppress(Unrecoverable):
            assert code.decode(shards, len(data)) == data, f"wrong bytes: {code.to_record()}"
        return True

    def _spoil(self, value):
        for _ in range(self._rng.choice((1, 1, 2, 3))):
            value = spoil_json(self._rng, value)
        return value


def _forge_header(rng, content):
    """Changes a number, then makes the length, the digest and the checksum fit it."""
    content = bytearray(content)

    def number(at, width):
        return int.from_bytes(content[at : at + width], "little")

    at, width = rng.choice(NUMBERS)
    old = number(at, width)
    new = rng.choice((old, old - 1, old + 1, old + 8, rng.choice(EDGES))) % 256**width
    content[at : at + width] = new.to_bytes(width, "little")
    label_end, size = shard.HEADER_BYTES + number(12, 4), number(40, 8)
    payload_start = label_end + shard.CHECKSUM_BYTES * -(-size // shard.BLOCK_BYTES)
    if payload_start + size < 200_000:
        content = content[: payload_start + size].ljust(payload_start + size, b"\0")
    content[48:64] = xxh3_128_digest(content[label_end:payload_start])
    content[64:72] = xxh3_64_digest(content[:64] + content[72:label_end])
    return bytes(content)
