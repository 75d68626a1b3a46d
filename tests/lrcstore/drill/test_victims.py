import random

import pytest

from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault
from lrcstore.drill.processes import cluster_shape
from lrcstore.drill.victims import choose_victims, targets_among
from lrcstore.models import Node, Shard, Stripe
from storage import parse_code

LRC, RS = parse_code("binary-lrc:n=12,r=3,d=4"), parse_code("rs:n=14,k=10")
NAMES = [f"node-{number:02}" for number in range(16)]
TARGETS = {name: [name] for name in NAMES}


def placed(code, size, rng):
    stored = code.layout(size).stored
    holders = zip(stored, rng.sample(NAMES, len(stored)), strict=True)
    shards = [Shard.model_construct(position=position, node=node) for position, node in holders]
    return Stripe.model_construct(size=size, shards=shards)


@pytest.mark.parametrize("code", [LRC, RS], ids=["lrc", "rs"])
@pytest.mark.parametrize("size", [10, 10**6])
def test_victims_hold_the_largest_stripe_and_destroy_it_only_past_the_tolerance(code, size):
    layout = code.layout(size)
    for seed in range(30):
        rng = random.Random(seed)
        stripe, count = placed(code, size, rng), rng.randint(1, code.tolerance + 1)
        victims = choose_victims(code, [placed(code, 1, rng), stripe], TARGETS, count, rng)

        lost = frozenset(shard.position for shard in stripe.shards if shard.node in victims)
        assert len(lost) == len(victims) == count, seed
        assert layout.recoverable(lost) == (count <= code.tolerance), seed
        assert lost & {fetch.position for fetch in layout.plan_read(0, size, frozenset()).fetches}


def test_among_enough_stripes_the_seed_alone_decides():
    placement = random.Random(0)

    def chosen(seed):
        stripes = [placed(LRC, 10**6, placement) for _ in range(20)]
        return tuple(choose_victims(LRC, stripes, TARGETS, 2, random.Random(seed)))

    assert len({chosen(1) for _ in range(10)}) == 1
    assert len(set(map(chosen, range(10)))) > 1


def test_data_that_is_out_of_reach_is_refused():
    stripe = placed(LRC, 10, random.Random(0))
    holders = {shard.node for shard in stripe.shards}
    others = {name: [name] for name in NAMES if name not in holders}
    with pytest.raises(DrillError, match="may not harm"):
        choose_victims(LRC, [stripe], others, 1, random.Random(0))


def test_only_what_is_wholly_up_and_ours_is_a_target():
    rows = ["a 1 up", "b 1 up", "c 2 up", "d 2 down", "e 3 up", "foreign 3 up", "f 4 draining"]
    fields = (dict(zip(("id", "rack", "state"), row.split(), strict=True)) for row in rows)
    nodes = [Node.model_construct(**each) for each in fields]
    assert list(targets_among(nodes, set("abcdef"), racks=False)) == ["a", "b", "c", "e"]
    assert targets_among(nodes, set("abcdef"), racks=True) == {"1": ["a", "b"]}


@pytest.mark.parametrize(
    ("codes", "fault", "kill", "shape"),
    [
        ([LRC, RS], Fault.WIPE, 2, (14, 1)),
        ([LRC], Fault.PAUSE, 2, (14, 1)),
        ([LRC], Fault.RACK, 1, (12, 4)),
        ([LRC, RS], Fault.RACK, 1, (16, 4)),
        ([parse_code("replica:n=1")], Fault.WIPE, 1, (3, 1)),
    ],
)
def test_the_throwaway_cluster_fits_the_codes_and_the_fault(codes, fault, kill, shape):
    assert cluster_shape(codes, fault, kill) == shape
