"""Turning a stripe's bytes into checksummed shards."""

from typing import NamedTuple

from gateway.stripe import Shard, Stripe, StripeKey
from storage import shard
from storage.code import Code
from storage.shard import ShardName
from storage.stripe import Layout


class Parcel(NamedTuple):
    payload: memoryview
    checksums: bytes


def encode(
    key: StripeKey, code: Code, layout: Layout, data: memoryview
) -> tuple[Stripe, dict[int, Parcel]]:
    """The stripe, with no shard placed yet, and what to send for each position."""
    parcels = {
        position: Parcel(payload, shard.block_checksums(ShardName(*key, position, 0), payload))
        for position, payload in layout.encode(data).items()
    }
    shards = {at: Shard(shard.digest_of(parcel.checksums)) for at, parcel in parcels.items()}
    return Stripe(*key, layout.size, layout.piece_size, code, shards), parcels
