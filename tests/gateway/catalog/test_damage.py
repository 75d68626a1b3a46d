"""Nodes come and go; the damage table, its totals and the repair queue stay true."""

import random
from collections import Counter

import pytest

from gateway.catalog import blobs, copies, damage, nodes, schema, stripes, sweeps
from gateway.catalog.sweeps import SweepKind
from gateway.errors import NotFound
from gateway.stripe import BEFORE_ALL_STRIPES, Copy
from tests.gateway.catalog.world import AWKWARD, BUCKET, NOW, STRIPE_BYTES, report


@pytest.fixture(autouse=True)
def small_pages(monkeypatch):
    monkeypatch.setattr(damage, "_SURVEY_PAGE", 4)


def check_against_a_recount(world):
    db = world.db
    every = stripes.page(db, BEFORE_ALL_STRIPES, 1000)
    owners, absent = blobs.owners(db, {stripe.blob for stripe in every}), nodes.absences(db)
    margins, queued = {}, {}
    for stripe in every:
        if stripe.blob in owners and (missing := len(stripe.missing(absent))):
            margin, owner = max(2 - missing, -1), owners[stripe.blob]
            if owner is not None:
                margins[owner] = min(margin, margins.get(owner, margin))
            if margin >= 0:
                queued[stripe.key] = missing
    size = sum(queued.values()) * STRIPE_BYTES // 2
    assert damage.summary(db) == (Counter(margins.values()), len(queued), size)
    weakest = sorted((margin, owner.key) for owner, margin in margins.items())
    assert damage.weakest_objects(db, 99) == [(BUCKET, key, margin) for margin, key in weakest]
    due = damage.due(db, NOW, NOW, 1000)
    assert sorted(due) == sorted(queued)
    assert [queued[key] for key in due] == sorted(queued.values(), reverse=True)


def take_a_random_step(world, rng):
    db, key = world.db, rng.choice(["a", "B", "c", AWKWARD])
    every, absent = stripes.page(db, BEFORE_ALL_STRIPES, 1000), nodes.absences(db)
    up = [index for index, number in enumerate(world.nodes) if number not in absent]
    step = rng.choice(["put", "put", "remove", "down", "up", "rot", "repair", "reclaim"])
    if step == "put" and len(up) >= 4:
        drafts = [world.draft(3, on=rng.sample(range(6), 4)) for _ in range(2)]
        blobs.append(db, drafts[0].id, [drafts[0].stripes.pop(0)], [])
        check_against_a_recount(world)
        world.put(key, *drafts)
    elif step == "remove":
        world.remove(key)
    elif step == "down":
        world.take_down(rng.randrange(6))
    elif step == "up":
        world.bring_up(rng.choice([index for index in range(6) if index not in up] or [0]))
    elif step == "reclaim":
        world.reclaim(NOW + 10)
    elif step == "rot" and every:
        copies.set_sound(db, {rng.choice(every).name(rng.randrange(4)): False})
    elif step == "repair" and every:
        stripe = rng.choice(every)
        position = min(stripe.missing(absent), default=0)
        new = [Copy(rng.choice(world.nodes), stripe.name(position, rng.getrandbits(32)))]
        copies.announce(db, new, NOW)
        copies.adopt(db, stripe, new, NOW, NOW)


def test_the_totals_match_a_recount_after_every_step(world):
    rng = random.Random(1)
    for _ in range(50):
        take_a_random_step(world, rng)
        check_against_a_recount(world)


def test_a_part_counts_as_an_object_once_it_is_given_to_one(world):
    world.take_down(0)
    blobs.complete(world.db, part := world.draft(), None)
    assert damage.summary(world.db)[:2] == ({}, 1)
    blobs.give_to(world.db, [part.id], blobs.Owner(BUCKET, "key"))
    assert damage.summary(world.db)[:2] == ({1: 1}, 1)
    damage.forget(world.db, [part.stripes[0].key])
    assert damage.summary(world.db) == ({}, 0, 0)


def test_repair_waits_for_an_absent_node_but_not_for_rot_or_a_drain(world):
    away = world.first_stripe(world.put("away"))
    rotten = world.first_stripe(world.put("rotten", world.draft(on=(1, 2, 3, 4))))
    world.take_down(0)
    copies.set_sound(world.db, {rotten.name(0): False})
    assert damage.due(world.db, NOW, NOW - 1, 9) == [rotten.key]
    assert damage.due(world.db, NOW, NOW, 1) == [rotten.key]
    nodes.set_draining(world.db, "node-0", True)
    world.survey()
    assert set(damage.due(world.db, NOW, NOW - 1, 9)) == {away.key, rotten.key}


def test_a_failed_repair_backs_off_until_a_node_joins(world):
    key = world.first_stripe(world.put("key")).key
    world.take_down(0)
    for delay in (1, 2, 4):
        damage.postpone(world.db, key, NOW)
        assert damage.due(world.db, NOW + delay - 0.1, NOW, 9) == []
        assert damage.due(world.db, NOW + delay, NOW, 9) == [key]
    world.bring_up(6)
    assert damage.due(world.db, NOW, NOW, 9) == [key]


def test_a_node_that_returns_mid_survey_leaves_no_damage(world):
    world.put("key", world.draft(10))
    nodes.mark_down(world.db, nodes.load_all(world.db)[world.nodes[0]], NOW)
    damage.survey(world.db)
    assert damage.summary(world.db).queued_stripes == 4
    world.bring_up(0)
    assert world.count(schema.damage) == 0


def test_a_verdict_on_a_node_that_has_restarted_is_ignored(world):
    before = nodes.load_all(world.db)[world.nodes[0]]
    world.bring_up(0, boot="again")
    nodes.mark_down(world.db, before, NOW)
    assert nodes.absences(world.db) == {}
    assert [sweep.node for sweep in sweeps.pending(world.db, [SweepKind.AUDIT])] == [before.number]


def test_a_restarted_sweep_ignores_the_progress_of_the_old_one(world):
    db, cursor = world.db, world.first_stripe(world.put("key")).key
    sweeps.start(db, world.nodes[0], SweepKind.AUDIT)
    sweeps.advance(db, *sweeps.pending(db, [SweepKind.AUDIT]), cursor)
    (old,) = sweeps.pending(db, [SweepKind.AUDIT])
    assert old.after == cursor
    sweeps.start(db, old.node, old.kind)
    sweeps.advance(db, old, None)
    assert sweeps.pending(db, [SweepKind.AUDIT]) == [old._replace(after=BEFORE_ALL_STRIPES)]


def test_a_blank_disk_retires_its_namesake_which_is_kept_while_it_holds_shards(world):
    db, old = world.db, world.nodes[0]
    world.put("key")
    new = nodes.register(db, report(0, disk="blank"), NOW)
    world.survey()
    assert nodes.load_all(db)[new].filling
    assert len(damage.due(db, NOW, 0, 9)) == 1
    nodes.forget_retired(db, NOW + 1)
    assert nodes.absences(db) == {old: 0}
    world.remove("key")
    world.reclaim(NOW + 10)
    nodes.forget_retired(db, NOW + 1)
    assert old not in nodes.load_all(db)


def test_a_drained_node_retires_only_once_it_is_empty_and_stopped(world):
    world.put("key")
    for name in ("node-0", "node-4", "node-5"):
        nodes.set_draining(world.db, name, True)
    world.take_down(0, 5)
    nodes.retire_drained(world.db)
    states = {node.name: node.state for node in nodes.load_all(world.db).values()}
    assert [states[f"node-{index}"] for index in (0, 4, 5)] == ["down", "up", "retired"]
    for unknown in ("node-5", AWKWARD, "\ud800"):
        with pytest.raises(NotFound):
            nodes.set_draining(world.db, unknown, True)


def test_moving_nodes_into_one_rack_exposes_their_stripes(world):
    key = world.first_stripe(world.put("key")).key
    world.bring_up(1, rack="rack-0")
    assert not stripes.any_exposed(world.db)
    world.bring_up(2, rack="rack-0")
    assert [each.key for each in stripes.page_exposed(world.db, BEFORE_ALL_STRIPES, 9)] == [key]
