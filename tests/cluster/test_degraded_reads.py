"""Reading with nodes killed."""

import random

import pytest

from storage import parse_code
from tests.support.cluster import SMALL_SHARDS, object_path, seeded_bytes, wait_for

FAMILIES = [
    "binary-lrc:n=12,r=3,d=4",
    "ternary-lrc:n=12,r=2",
    "cyclic-mds:n=14,k=10",
    "cyclic-lrc:n=15,k=9,r=4",
]


def check_whole_and_by_range(cluster, bucket, objects, rng):
    for key, data in objects.items():
        assert cluster.get(bucket, key) == data, key
        for _ in range(3 if data else 0):
            first, last = sorted(rng.randrange(len(data)) for _ in range(2))
            assert cluster.get(bucket, key, first, last) == data[first : last + 1], (
                key,
                first,
                last,
            )


@pytest.mark.parametrize("spec", FAMILIES)
def test_any_d_minus_one_kills_are_survived_and_more_give_an_error(cluster, bucket, spec):
    code, rng = parse_code(spec), random.Random(spec)
    stripe = code.stripe_capacity(SMALL_SHARDS)
    sizes = [0, 1, 961, 16 * 1024 + 1, stripe - 1, stripe, stripe + 1, 3 * stripe + 12345]
    objects = {str(size): seeded_bytes(size, spec) for size in sizes}
    for key, data in objects.items():
        cluster.put(bucket, key, data, code=spec)
    check_whole_and_by_range(cluster, bucket, objects, rng)

    key = str(sizes[-1])
    holders = [shard["node"] for shard in cluster.layout(bucket, key)["stripes"][2]["shards"]]
    rng.shuffle(holders)
    cluster.kill(*holders[: code.tolerance])
    check_whole_and_by_range(cluster, bucket, objects, rng)

    victims = holders[: code.n - code.k + 1]
    cluster.kill(*victims)
    wait_for(lambda: all(cluster.node_states()[name] == "down" for name in victims))
    response = cluster.http.get(object_path(bucket, key))
    assert response.status_code == 503
    assert sum(name in response.json()["detail"] for name in victims) > code.tolerance
    assert cluster.status()["lost_objects"] >= 1

    cluster.revive()
    check_whole_and_by_range(cluster, bucket, objects, rng)
    assert cluster.wait_healthy()["lost_objects"] == 0


def test_ternary_shards_take_at_most_seven_percent_more_than_n_over_k(cluster, bucket):
    data = seeded_bytes(2_200_000)
    cluster.put(bucket, "k", data, code="ternary-lrc:n=12,r=2")
    stripes = cluster.layout(bucket, "k")["stripes"]
    files = [cluster.shard_file(shard) for stripe in stripes for shard in stripe["shards"]]
    assert 1 < sum(file.stat().st_size for file in files) / (len(data) * 12 / 5) <= 1.07


def test_a_small_object_costs_d_copies(cluster, bucket):
    cluster.put(bucket, "k", bytes(4096))
    assert cluster.layout(bucket, "k")["stored_bytes"] == 4 * 4096
