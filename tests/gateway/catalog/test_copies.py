"""However repairs race, each file ends up either in use or in the trash."""

import pytest

from gateway.catalog import copies, damage, stripes, trash
from gateway.stripe import Copy
from tests.gateway.catalog.world import NOW, files_of


@pytest.fixture
def stripe(world):
    return world.first_stripe(world.put("key"))


def announced(world, stripe, position, node):
    copy = Copy(world.nodes[node], stripe.name(position, node))
    copies.announce(world.db, [copy], NOW)
    return copy


def adopt(world, seen, copy, now=NOW + 1):
    return copies.adopt(world.db, seen, [copy], now, now + 10) == [copy]


def file(copy):
    return copy.node, str(copy.name)


def test_adopting_swaps_the_copies_and_mends_the_damage(world, stripe):
    world.take_down(0)
    new = announced(world, stripe, 0, node=4)
    assert adopt(world, stripe, new)
    assert stripes.find(world.db, stripe.key) == stripe.holding([new])
    assert world.trash(NOW + 10) == set()
    assert world.trash() == {(world.nodes[0], str(stripe.name(0)))}
    assert damage.summary(world.db) == ({}, 0, 0)

    trash.emptied(world.db, world.nodes[0], [str(stripe.name(0))])
    assert world.trash() == set()


@pytest.mark.parametrize(("position", "node"), [(0, 5), (1, 4)], ids=["one shard", "one node"])
def test_of_two_repairs_that_clash_the_first_wins(world, stripe, position, node):
    first, second = announced(world, stripe, 0, 4), announced(world, stripe, position, node)
    assert adopt(world, stripe, first)
    assert not adopt(world, stripe, second)
    in_use = files_of(stripes.find(world.db, stripe.key))
    assert file(first) in in_use
    assert world.trash() == (files_of(stripe) | {file(second)}) - in_use


def test_adopting_twice_never_trashes_the_copy_in_use(world, stripe):
    new = announced(world, stripe, 0, node=4)
    assert adopt(world, stripe, new)
    assert not adopt(world, stripe, new)
    assert file(new) not in world.trash()


def test_a_copy_that_a_reclaimer_may_be_deleting_is_not_adopted(world, stripe):
    new = announced(world, stripe, 0, node=4)
    assert not adopt(world, stripe, new, now=NOW + 55)
    assert world.trash() == {file(new)}


def test_a_copy_of_a_reclaimed_stripe_stays_in_the_trash(world, stripe):
    new = announced(world, stripe, 0, node=4)
    world.remove("key")
    world.reclaim(NOW + 10)
    assert not adopt(world, stripe, new)
    assert world.trash() == files_of(stripe) | {file(new)}


def test_a_verdict_on_a_replaced_file_does_not_touch_its_successor(world, stripe):
    adopt(world, stripe, announced(world, stripe, 0, node=4))
    names = [stripe.name(0), stripe.name(1)]
    assert copies.still_current(world.db, names) == names[1:]
    copies.set_sound(world.db, dict.fromkeys(names, False))
    assert stripes.find(world.db, stripe.key).missing(()) == {1}
