"""What background jobs keep in the catalog, so that another gateway can go on."""

from dataclasses import replace

import pytest
from sqlalchemy import text

from gateway.catalog import keys, leases, recodes, repairs, scrubs
from gateway.catalog.repairs import Repair, RepairTotals
from gateway.errors import CatalogUpgraded, NotFound
from gateway.stripe import BEFORE_ALL_STRIPES, StripeKey
from tests.gateway.catalog.world import AWKWARD, BUCKET, CODE, NOW, new_id


def test_a_lease_passes_on_only_when_it_expires_or_is_released(db):
    def claim(holder, at, jobs=("repair", "scrub")):
        return leases.claim(db, jobs, holder, NOW + at, NOW + at + 10)

    assert claim("a", 0, ["repair"]) == ["repair"]
    assert claim("b", 1) == ["scrub"]
    assert claim("a", 9) == ["repair"]
    assert claim("b", 18.9) == ["scrub"]
    assert claim("b", 19) == ["repair", "scrub"]
    leases.release(db, "a")
    assert claim("a", 20) == []
    leases.release(db, "b")
    assert claim("a", 20) == ["repair", "scrub"]


def test_no_lease_is_given_on_a_newer_schema(db):
    db.execute(text("UPDATE alembic_version SET version_num = 'later'"))
    with pytest.raises(CatalogUpgraded):
        leases.claim(db, ["reclaim"], "a", NOW, NOW + 10)


def test_a_scrub_step_that_two_gateways_did_counts_once(db):
    scrub, cursor = scrubs.start(db, False, NOW), StripeKey(new_id(), 2**42)
    found = [scrubs.Finding("corrupt", "node-1", "file", 3, BUCKET, AWKWARD)]
    scrubs.advance(db, scrub, (BEFORE_ALL_STRIPES, cursor), 2**33, 1, found)
    scrubs.advance(db, scrub, (BEFORE_ALL_STRIPES, StripeKey(new_id(), 0)), 5, 0, [])
    scrub = replace(scrub, checked=2**33, corrupt=1, unreachable=1, findings=found)
    assert scrubs.running(db) == (scrub, cursor)
    scrubs.finish(db, scrub, NOW + 1)
    assert scrubs.running(db) is None
    assert scrubs.last_finished(db) == replace(scrub, finished_at=NOW + 1)


def test_dry_runs_never_push_out_the_last_real_scrub(db):
    made = []
    for index in range(23):
        made.append(scrubs.start(db, index > 0, NOW))
        scrubs.finish(db, made[-1], NOW)
    assert scrubs.last_finished(db).id == made[0].id
    for absent in (made[1].id, 2**53):
        with pytest.raises(NotFound):
            scrubs.require(db, absent)


def test_a_recode_counts_each_key_once_and_remembers_its_failure(world):
    db = world.db
    first, second = (recodes.start(db, BUCKET, b"nul\0", CODE, NOW) for _ in range(2))
    for _ in range(2):
        recodes.advance(db, first, AWKWARD, 2**40, "failed", f"{AWKWARD}: unreadable")
    recodes.wait(db, first.id, "no room")
    recodes.advance(db, recodes.require(db, first.id), "z", 5, "rewritten", None)
    recodes.finish(db, first.id, NOW + 1)
    recodes.cancel(db, first.id, NOW + 2)
    recodes.wait(db, second.id, "12")
    done = {"after": "z", "failed": 1, "rewritten": 1, "finished_at": NOW + 1, "bytes": 2**40 + 5}
    assert recodes.load_all(db) == [
        replace(first, state="done", problem=f"{AWKWARD}: unreadable", **done),
        replace(second, state="waiting", problem="12"),
    ]
    assert [recode.id for recode, _ in recodes.unfinished(db)] == [second.id]
    with pytest.raises(NotFound):
        recodes.require(db, 2**53)


def test_old_repairs_are_dropped_but_stay_in_the_totals(db, monkeypatch):
    monkeypatch.setattr(repairs, "KEPT", 3)
    one = Repair(NOW, 0.5, BUCKET, AWKWARD, CODE.spec, "local", [1], [None], ["a"], ["b"], 2, 1)
    made = [replace(one, finished_at=NOW + index) for index in range(5)]
    for repair in made:
        repairs.add(db, repair)
        repairs.count(db, "local", RepairTotals(1, 2**40, 2**41, 3))
    assert repairs.latest(db, 9) == made[:1:-1]
    assert repairs.latest(db, 9, since=NOW + 4) == made[4:]
    assert repairs.totals(db) == {"local": RepairTotals(5, 5 * 2**40, 5 * 2**41, 15)}


def test_access_keys_keep_no_buckets_apart_from_all_buckets(db):
    made = [
        keys.AccessKey("NONE", "secret", "ü 🔑", True, [], 2**51),
        keys.AccessKey("ALL", "secret", "", False, None, 2**51 + 1),
    ]
    for key in made:
        keys.add(db, key)
    assert keys.load_all(db) == [keys.find(db, "NONE"), keys.find(db, "ALL")] == made
    assert [keys.remove(db, "ALL"), keys.remove(db, "ALL")] == [True, False]
    assert keys.find(db, "ALL") is None
