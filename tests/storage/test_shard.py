import random
import struct

import pytest
from xxhash import xxh3_64, xxh3_128

from storage import shard
from storage.shard import BLOCK_BYTES, CorruptShard, ShardName

NAME = ShardName("0123456789abcdef0123456789abcdef", 4096, 3, 0xBEEF)


def shard_file(payload, name=NAME, label=b"label"):
    checksums = shard.block_checksums(name, payload)
    return shard.build_header(name, len(payload), checksums, label) + payload


def test_the_bytes_are_as_documented():
    payload = random.Random(1).randbytes(BLOCK_BYTES + 5)
    seed = xxh3_64(b"0123456789abcdef0123456789abcdef-4096-3").intdigest() >> 1
    table = xxh3_64(payload[:32768], seed).digest() + xxh3_64(payload[32768:], seed + 1).digest()
    fields = b"LRCSHARD" + struct.pack("<HHI", 1, 3, 5) + bytes.fromhex(NAME.blob)
    fields += struct.pack("<QQ", 4096, len(payload)) + xxh3_128(table).digest()
    expected = fields + xxh3_64(fields + b"label").digest() + b"label" + table + payload
    assert shard_file(payload) == expected
    assert str(NAME) == "0123456789abcdef0123456789abcdef-4096-3-0000beef"


@pytest.mark.parametrize("size", [0, 1, BLOCK_BYTES - 1, BLOCK_BYTES, 3 * BLOCK_BYTES + 1])
def test_a_file_gives_back_its_label_and_payload(size):
    payload = random.Random(size).randbytes(size)
    content = shard_file(payload)
    header = shard.verify_file(NAME, content)
    assert (header.label, content[header.payload_start :]) == (b"label", payload)


def test_every_flipped_bit_and_every_other_length_is_caught():
    content = shard_file(b"some payload")
    for bit in range(8 * len(content)):
        damaged = bytearray(content)
        damaged[bit // 8] ^= 1 << bit % 8
        with pytest.raises(CorruptShard):
            shard.verify_file(NAME, damaged)
    for damaged in [content + b"\0", *(content[:length] for length in range(len(content)))]:
        with pytest.raises(CorruptShard):
            shard.verify_file(NAME, damaged)


@pytest.mark.parametrize("change", [{"blob": "f" * 32}, {"offset": 0}, {"position": 4}])
def test_neither_a_file_nor_its_blocks_pass_for_another_shard(change):
    other = NAME._replace(**change)
    with pytest.raises(CorruptShard, match="another shard"):
        shard.verify_file(other, shard_file(b"payload"))
    with pytest.raises(CorruptShard):
        shard.verify_blocks(other, b"payload", shard.block_checksums(NAME, b"payload"))


def test_a_block_does_not_pass_for_its_neighbour():
    block = bytes(BLOCK_BYTES)
    with pytest.raises(CorruptShard):
        shard.verify_blocks(NAME, block, shard.block_checksums(NAME, block, 0), 1)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "../node.json",
        f"{NAME}\n",
        f"{NAME}/x",
        str(NAME).upper(),
        str(NAME).replace("-3", "-03"),
    ],
)
def test_only_canonical_names_parse(text):
    assert ShardName.parse(str(NAME)) == NAME
    with pytest.raises(ValueError, match="not a shard name"):
        ShardName.parse(text)
