"""The drill's steps and guards, on one small cluster of real processes."""

from contextlib import contextmanager

import pytest

from lrcstore import Client
from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault
from lrcstore.drill.procedure import hold_drill
from lrcstore.drill.processes import ProcessTestbed, throwaway_cluster
from lrcstore.drill.results import Phase
from lrcstore.drill.samples import BLOCK_BYTES, Sample, gather_samples
from lrcstore.drill.scenario import Scenario
from lrcstore.drill.stock import Stock
from storage import parse_code
from tests.support.cluster import KIB, seeded_bytes

CODE = parse_code("rs:n=4,k=2")
SIZES = (0, 1, BLOCK_BYTES, 300 * KIB + 7)


class Operator:
    """Answers as told, and runs `hooks` at the events that they are named for."""

    def __init__(self, answer=False, **hooks):
        self.answer = answer
        self.hooks = hooks
        self.questions = []
        self.events = []

    def doing(self, activity):
        pass

    def reached(self, run, event):
        self.events.append(event.name)
        self.hooks.get(event.name, lambda run: None)(run)

    def confirm(self, question):
        self.questions.append(question)
        return self.answer() if callable(self.answer) else self.answer


@pytest.fixture(scope="module")
def testbed():
    with throwaway_cluster([CODE], Fault.KILL, 1) as testbed:
        yield testbed


@pytest.fixture
def client(testbed):
    with Client(testbed.url, testbed.keys.access_key, testbed.keys.secret_key) as client:
        yield client


@pytest.fixture
def samples(tmp_path):
    for size in SIZES:
        (tmp_path / f"{size:09}").write_bytes(seeded_bytes(size))
    with gather_samples(tmp_path) as samples:
        yield samples


@pytest.fixture
def drill(testbed, samples, client):
    """Holds a drill, and in the end checks that the cluster is as it was."""

    def drill(fault, kill=1, operator=None, code=CODE, **options):
        scenario = Scenario(fault, kill, seed=1, hold_seconds=0.1, **options)
        return hold_drill(testbed, [code], samples, scenario, operator or Operator()).runs[0]

    yield drill
    status = client.status()
    assert (status.health, [node.state for node in status.nodes]) == ("healthy", ["up"] * 5)
    assert client.buckets() == []


@contextmanager
def their_object(client, code):
    client.create_bucket("theirs", code=code)
    client.put("theirs", "file", seeded_bytes(100 * KIB))
    try:
        yield
        assert client.get("theirs", "file") == seeded_bytes(100 * KIB)
    finally:
        client.delete("theirs", "file")
        client.delete_bucket("theirs")


@pytest.mark.parametrize(
    ("fault", "kill"),
    [(Fault.KILL, 1), (Fault.WIPE, 2), pytest.param(Fault.PAUSE, 1, marks=pytest.mark.faults)],
)
def test_reads_are_checked_while_shards_are_missing_and_before_any_is_rebuilt(
    drill, client, fault, kill
):
    seen, before = [], client.status().repair.bytes_written
    run = drill(fault, kill, Operator(verified=lambda _: seen.append(client.status())))

    assert run.passed, run.problems
    assert [node.id for node in seen[0].nodes if node.state == "down"] == run.killed
    assert seen[0].degraded_objects > 0
    assert seen[0].repair.bytes_written == before
    assert run.repair_bytes_written == client.status().repair.bytes_written - before
    assert run.repair_bytes_written >= kill * max(SIZES) // 2
    assert run.repair_bytes_read == sum(each.bytes_read for each in run.repair_by_decoder.values())
    assert {Phase.BEFORE, Phase.DEGRADED} <= run.latency.keys()


def test_rot_is_read_around_and_mended(drill, client):
    run = drill(Fault.ROT)

    assert run.passed, run.problems
    assert sum(each.shards for each in run.repair_by_decoder.values()) == run.shards_lost > 0


def test_a_fault_that_did_no_harm_does_not_pass(drill, monkeypatch):
    monkeypatch.setattr(ProcessTestbed, "rot", lambda *_: None)
    run = drill(Fault.ROT)
    assert run.problems[0].startswith(f"redundancy did not return: {run.shards_lost} of")


def test_a_cluster_that_never_reacts_fails_the_run(drill, monkeypatch):
    monkeypatch.setattr(ProcessTestbed, "take_down", lambda *_: None)
    run = drill(Fault.KILL, patience_seconds=1)
    assert "in vain for the gateway to notice" in run.problems[0]


def test_a_failed_run_is_reported_even_if_the_next_cannot_start(testbed, samples, monkeypatch):
    monkeypatch.setattr(ProcessTestbed, "rot", lambda *_: None)
    operator = Operator(detected=lambda _: samples[0].path.unlink())
    result = hold_drill(testbed, [CODE, CODE], samples, Scenario(Fault.ROT, 1, 1, 0), operator)

    assert not result.passed
    assert "redundancy did not return" in result.runs[0].problems[0]
    assert result.runs[1].problems[0].startswith("could not be drilled")


def test_too_many_losses_fail_honestly(drill):
    run = drill(Fault.WIPE, kill=3)

    assert not run.passed
    assert run.failed_reads > 0
    assert run.wrong_reads == 0
    assert "reads failed" in run.problems[0]
    assert "beyond repair" in run.problems[1]
    assert run.time_of("healthy") is None


def test_an_interruption_during_repair_restores_and_undrains_the_victim(drill):
    def interrupt(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        drill(Fault.KILL, operator=Operator(healthy=interrupt))


@pytest.mark.parametrize(
    ("fault", "kill", "complaint"),
    [(Fault.WIPE, 6, "5 nodes that it may harm"), (Fault.KILL, 2, "2 more to repair onto")],
)
def test_a_drill_that_does_not_fit_is_refused(drill, fault, kill, complaint):
    with pytest.raises(DrillError, match=complaint):
        drill(fault, kill)


def test_a_cluster_in_use_is_harmed_only_after_a_yes(drill, client):
    refusing, agreeing = Operator(False), Operator(True)
    with their_object(client, "replica:n=3"):
        with pytest.raises(DrillError, match="not confirmed"):
            drill(Fault.ROT, operator=refusing)
        run = drill(Fault.ROT, operator=agreeing)

    assert (len(refusing.questions), refusing.events) == (1, [])
    assert run.passed, run.problems
    assert run.killed[0] in agreeing.questions[0]


def test_no_yes_allows_a_loss_that_their_data_would_not_survive(drill, client):
    operator = Operator(True)
    with their_object(client, "rs:n=5,k=4"), pytest.raises(DrillError, match="not every stripe"):
        drill(Fault.WIPE, 2, operator)
    assert operator.questions == operator.events == []


def test_survival_is_proved_again_after_the_answer(drill, client):
    def weaken_then_agree():
        client.put("theirs", "file", seeded_bytes(100 * KIB), code="rs:n=5,k=4")
        return True

    operator = Operator(weaken_then_agree)
    with their_object(client, "replica:n=3"), pytest.raises(DrillError, match="not every stripe"):
        drill(Fault.WIPE, 2, operator)
    assert (len(operator.questions), operator.events) == (1, [])


@pytest.mark.parametrize(
    "change",
    [
        lambda data: b"\xff" + data[1:],
        lambda data: data[:-1] + b"\xff",
        lambda data: data[:BLOCK_BYTES],
        lambda data: data + b"\0",
        lambda data: data[BLOCK_BYTES:] + data[:BLOCK_BYTES],
    ],
    ids=["first byte", "last byte", "a block short", "a byte long", "blocks swapped"],
)
@pytest.mark.parametrize("size", [2 * BLOCK_BYTES, 2 * BLOCK_BYTES + 100])
def test_any_difference_in_an_object_is_a_wrong_read(client, tmp_path, change, size):
    data = seeded_bytes(size).replace(b"\xff", b"\0")
    (tmp_path / "file").write_bytes(data)
    stock = Stock(client, [sample := Sample("key", tmp_path / "file")])
    stock.upload(CODE.spec)
    stock.read_everything()
    client.put(stock.bucket, "key", change(data))
    stock.read_everything()
    stock.remove()

    assert (stock.bytes_verified, stock.wrong_reads, stock.failed_reads) == (size, 1, 0)
    assert not stock.read(sample)
    assert stock.failed_reads == 1


@pytest.mark.faults
def test_a_lost_rack_is_rebuilt(samples):
    with throwaway_cluster([None], Fault.RACK, 1) as testbed:
        scenario = Scenario(Fault.RACK, 1, seed=2, hold_seconds=0.1)
        (run,) = hold_drill(testbed, [None], samples, scenario, Operator()).runs
    assert run.passed, run.problems
    assert (run.code, len(run.killed)) == ("binary-lrc:n=12,r=3,d=4", 3)
