"""Operations and faults against a dictionary. MODEL_SEED picks another run."""

import logging
import os
from collections import Counter
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from itertools import count
from multiprocessing import get_context

import pytest
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis.stateful import run_state_machine_as_test
from sqlalchemy import update

from gateway.catalog import blobs, damage, schema, trash
from storage import shard
from tests.model.machine import StoreMachine

SEED = int(os.environ.get("MODEL_SEED", "0"))
FAULTS = int(os.environ.get("MODEL_FAULTS", "10000"))
_BATCHES_AT_ONCE = 4


@pytest.fixture(autouse=True)
def _without_warnings():
    logging.disable(logging.WARNING)
    yield
    logging.disable(logging.NOTSET)


def explore(from_seed, runs, steps):
    """Returns how often each fault was dealt, and how much work was checked."""
    faults, work = Counter(), Counter()
    options = settings(
        max_examples=runs,
        stateful_step_count=steps,
        deadline=None,
        database=None,
        phases=[Phase.generate],
        report_multiple_bugs=False,
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(seed(from_seed)(lambda: StoreMachine(faults, work)), settings=options)
    return faults, work


def test_a_short_run_loses_nothing():
    faults, work = explore(SEED, runs=6, steps=30)
    assert faults.total() > 100 and work["reads checked"] > 50


@pytest.mark.slow
@pytest.mark.timeout(0)
def test_ten_thousand_faults_lose_nothing():
    faults, work, seeds = Counter(), Counter(), (f"{SEED}/{batch}" for batch in count())
    with ProcessPoolExecutor(_BATCHES_AT_ONCE, get_context("fork")) as pool:
        running = set()
        while faults.total() < FAULTS or running:
            while faults.total() < FAULTS and len(running) < _BATCHES_AT_ONCE:
                running.add(pool.submit(explore, next(seeds), runs=4, steps=40))
            done, running = wait(running, return_when=FIRST_COMPLETED)
            for batch in done:
                faults += batch.result()[0]
                work += batch.result()[1]
            print(f"{faults.total()} faults and {work['reads checked']} reads so far", flush=True)
    for name, number in (*faults.most_common(), *work.most_common()):
        print(f"{number:7} {name}")


def skip_block_checksums(patch):
    patch.setattr(shard, "verify_blocks", lambda *_: None)


def reclaim_live_blobs(patch):
    complete = blobs.complete

    def complete_but_leave_due(db, draft, owner):
        complete(db, draft, owner)
        db.execute(update(schema.blobs).where(schema.blobs.c.id == draft.id).values(reclaim_at=0))

    patch.setattr(blobs, "complete", complete_but_leave_due)


def forget_replaced_files(patch):
    add = trash.add
    patch.setattr(trash, "add", lambda db, files, due_at: due_at and add(db, files, due_at))


def keep_the_damage_of_deleted_blobs(patch):
    patch.setattr(damage, "follow_blobs", lambda *_: None)


@pytest.mark.parametrize(
    ("plant", "complaint"),
    [
        (skip_block_checksums, "wrong bytes"),
        (reclaim_live_blobs, "is lost|is not live|holds None"),
        pytest.param(forget_replaced_files, "orphaned files", marks=pytest.mark.slow),
        pytest.param(keep_the_damage_of_deleted_blobs, "damage table", marks=pytest.mark.slow),
    ],
)
def test_a_planted_bug_is_caught(monkeypatch, plant, complaint):
    plant(monkeypatch)
    with pytest.raises(AssertionError, match=complaint):
        explore(0, 50, 30)
