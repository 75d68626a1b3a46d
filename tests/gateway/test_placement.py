import itertools
import random
from collections import Counter
from dataclasses import replace

import pytest

from gateway.catalog.nodes import Node
from gateway.cluster import placement
from gateway.cluster.racks import is_exposed
from gateway.stripe import Stripe
from storage import parse_code


def make_nodes(rack_sizes, capacities=None):
    racks = [f"rack-{rack}" for rack, size in enumerate(rack_sizes) for _ in range(size)]
    return [
        Node(n, f"disk-{n}", f"node-{n}", rack, "", "", "up", False, False, capacity, 0, 0, 0, None)
        for n, (rack, capacity) in enumerate(
            zip(racks, capacities or [1] * len(racks), strict=True)
        )
    ]


def full_stripe(spec):
    code = parse_code(spec)
    layout = code.layout(code.stripe_capacity(0))
    return Stripe("0" * 32, 0, layout.size, layout.piece_size, code, {})


def place(stripe, nodes, rng):
    free = placement.shuffled_by_capacity(nodes, rng)
    return placement.assign(stripe, stripe.layout.stored, {}, free)


def safe_by_brute_force(layout, left, rack_sizes):
    if not left or not rack_sizes:
        return not left
    return any(
        layout.recoverable(frozenset(taken))
        and safe_by_brute_force(layout, left.difference(taken), rack_sizes[1:])
        for size in range(min(rack_sizes[0], len(left)), -1, -1)
        if len(left) - size <= sum(rack_sizes[1:])
        for taken in itertools.combinations(sorted(left), size)
    )


@pytest.mark.parametrize(
    "spec",
    ["binary-lrc:n=12,r=3,d=4", "ternary-lrc:n=12,r=2", "rs:n=7,k=4", "binary-lrc:n=12,r=2,d=4"],
)
def test_a_placement_survives_any_rack_whenever_one_could(spec):
    stripe, rng, outcomes = full_stripe(spec), random.Random(spec), set()
    for _ in range(25):
        sizes = [rng.randint(1, 7) for _ in range(rng.randint(2, 4))]
        sizes[0] += max(0, stripe.code.n - sum(sizes))
        nodes = make_nodes(sizes)
        possible = safe_by_brute_force(stripe.layout, frozenset(stripe.layout.stored), sizes)
        outcomes.add(possible)
        assert placement.survives_a_rack(stripe.code, nodes) == possible, sizes
        for _ in range(10):
            chosen = place(stripe, nodes, rng)
            assert len({node.number for node in chosen.values()}) == stripe.code.n
            assert is_exposed(stripe.layout, placement.racks_of(chosen)) != possible, sizes
    assert outcomes == {True, False}


def test_shards_go_to_nodes_in_proportion_to_capacity():
    nodes, rng = make_nodes([4], [1, 2, 3, 4]), random.Random(1)
    stripe = full_stripe("replica:n=1")
    counts = Counter(place(stripe, nodes, rng)[0].capacity for _ in range(10_000))
    assert [counts[size] / 1000 for size in (1, 2, 3, 4)] == pytest.approx([1, 2, 3, 4], abs=0.2)


def test_with_too_few_nodes_the_shards_left_out_do_least_harm():
    stripe = full_stripe("binary-lrc:n=12,r=3,d=4")
    chosen = place(stripe, make_nodes([9]), random.Random(1))
    best = max(map(stripe.layout.margin, map(frozenset, itertools.combinations(range(12), 3))))
    assert stripe.layout.margin(frozenset(range(12)) - chosen.keys()) == best


@pytest.mark.parametrize("seed", range(20))
def test_moves_reach_a_safe_placement_off_a_draining_node(seed):
    stripe, rng = full_stripe("binary-lrc:n=12,r=3,d=4"), random.Random(seed)
    nodes = make_nodes([8, 4, 4])
    held = dict(enumerate(rng.sample(nodes[:12], 12)))
    nodes.remove(held[0])
    held[0] = replace(held[0], draining=True)
    for _ in range(24):
        move = placement.next_move(
            stripe.layout, held, [n for n in nodes if n not in held.values()]
        )
        if move is None:
            break
        held[move[0]] = move[1]
    assert not is_exposed(stripe.layout, placement.racks_of(held))
    assert not any(node.draining for node in held.values())
