"""One code's run: upload, harm, read back, repair, and read back again."""

import random
import time
from collections.abc import Sequence

from lrcstore.client.api import Client
from lrcstore.drill import safety
from lrcstore.drill.errors import Stalled
from lrcstore.drill.faults import Fault
from lrcstore.drill.harm import Harm
from lrcstore.drill.load import SteadyLoad
from lrcstore.drill.results import Event, EventName, Latency, Phase, Run
from lrcstore.drill.samples import Sample
from lrcstore.drill.scenario import Operator, Scenario
from lrcstore.drill.signals import uninterrupted
from lrcstore.drill.stock import Stock
from lrcstore.drill.testbed import Testbed
from lrcstore.drill.victims import Targets, choose_victims
from lrcstore.drill.watch import Watch, nothing_to_repair, present
from lrcstore.errors import Error
from lrcstore.models import RepairStatus, Shard
from storage import Code


class Runner:
    def __init__(
        self,
        testbed: Testbed,
        client: Client,
        watch: Watch,
        samples: Sequence[Sample],
        code: Code,
        scenario: Scenario,
        operator: Operator,
    ) -> None:
        self._testbed = testbed
        self._client = client
        self._watch = watch
        self._stock = Stock(client, samples)
        self._code = code
        self._scenario = scenario
        self._operator = operator
        self._rng = random.Random(scenario.seed)
        self.result = Run(code=code.spec, overhead=code.overhead, tolerance=code.tolerance)
        self._began = 0.0
        self._load = SteadyLoad(self._stock, scenario.seed, self._now)

    def run(self, targets: Targets) -> None:
        safety.check_healthy(self._client)
        try:
            self._prepare(targets)
            self._exercise()
        finally:
            with uninterrupted():
                self._clear_up()
        self._judge_reads()

    def _prepare(self, targets: Targets) -> None:
        run, stock, scenario = self.result, self._stock, self._scenario
        self._operator.doing(f"Uploading with {run.code}")
        stock.upload(run.code)
        run.objects = len(stock.samples)
        run.bytes_uploaded = sum(sample.size for sample in stock.samples)
        run.killed = choose_victims(self._code, stock.stripes(), targets, scenario.kill, self._rng)
        confirm = self._operator.confirm
        safety.clear_to_harm(self._client, stock.bucket, scenario.fault, run.killed, confirm)

    def _exercise(self) -> None:
        fault, victims, hold = self._scenario.fault, self.result.killed, self._scenario.hold_seconds
        self._operator.doing("Timing reads on the healthy cluster")
        self._began = time.monotonic()
        with self._load:
            self._load.hold(Phase.BEFORE, hold)
            self._load.phase = Phase.VERIFYING
            doomed = [shard for shard in self._stock.shards(victims) if shard.size]
            self.result.shards_lost = len(doomed)
            before = self._client.status().repair
            try:
                with Harm(self._testbed, self._client, self._watch, fault, victims) as harm:
                    if fault is Fault.ROT:
                        self._rot(harm, doomed)
                    else:
                        self._lose_nodes(harm, before)
                    self._await_repair(doomed)
                    self._operator.doing("Timing reads after the repair")
                    self._load.hold(Phase.AFTER, hold)
                    self._verify()
                    self._count_repair(before)
            except (Stalled, Error) as error:
                self.result.problems.append(str(error))

    def _lose_nodes(self, harm: Harm, before: RepairStatus) -> None:
        victims = self.result.killed
        self._load.phase = Phase.DEGRADED
        self._mark("fault")
        harm.take_down()
        self._watch.until("the gateway to notice", lambda status: not present(status, victims))
        self._mark("detected")
        if self._scenario.fault.destroys_disks:
            harm.wipe()
        self._operator.doing("Timing reads on the degraded cluster")
        self._load.hold(Phase.DEGRADED, self._scenario.hold_seconds)
        self._verify()
        self._mark("verified")
        rebuilt = self._client.status().repair.bytes_written - before.bytes_written
        self.result.verified_before_repair = not rebuilt
        self._load.phase = Phase.DEGRADED
        harm.start_repair()
        self._load.phase = Phase.REPAIRING
        self._mark("repair")

    def _rot(self, harm: Harm, doomed: Sequence[Shard]) -> None:
        """Repair starts by itself as reads run into rot. A scrub finds what no read touches."""
        self._load.phase = Phase.DEGRADED
        self._mark("fault")
        harm.rot(doomed, self._rng)
        self._verify()
        self._mark("verified")
        self._load.phase = Phase.REPAIRING
        self._mark("repair")
        scrub = self._client.start_scrub().id
        self._watch.until("the scrub", lambda _: self._client.scrub(scrub).finished_at)
        self._mark("detected")

    def _verify(self) -> None:
        self._operator.doing("Reading every byte back")
        self._load.phase = Phase.VERIFYING
        self._stock.read_everything()

    def _await_repair(self, doomed: Sequence[Shard]) -> None:
        run = self.result
        status = self._watch.until("the repair", nothing_to_repair)
        ended, self._load.phase = self._now(), Phase.VERIFYING
        run.repair_seconds = ended - (run.time_of("repair") or ended)
        # A rebuilt shard has a new name, so none can pass for repaired by merely being there.
        gone = {shard.file for shard in doomed}
        left = sum(shard.state != "ok" or shard.file in gone for shard in self._stock.shards())
        if left or status.health != "healthy":
            run.problems.append(
                f"redundancy did not return: {left} of the drill's shards were not rebuilt, and "
                f"{status.lost_objects} of {status.objects} objects are beyond repair"
            )
        elif not doomed:
            run.problems.append("the victims' shards had been moved away, so nothing was proved")
        else:
            self._mark("healthy", ended)

    def _count_repair(self, before: RepairStatus) -> None:
        run, after = self.result, self._client.status().repair
        run.repair_bytes_read = after.bytes_read - before.bytes_read
        run.repair_bytes_written = after.bytes_written - before.bytes_written
        run.repair_bytes_planned = after.bytes_planned - before.bytes_planned
        for decoder, totals in after.by_decoder.items():
            earlier = dict(before.by_decoder.get(decoder, {}))
            added = {name: value - earlier.get(name, 0) for name, value in totals}
            if any(added.values()):
                run.repair_by_decoder[decoder] = totals.model_copy(update=added)

    def _clear_up(self) -> None:
        victims = self.result.killed
        self._operator.doing("Restoring the nodes and removing the drill's bucket")
        try:
            self._watch.until(
                "the nodes to return",
                lambda status: present(status, victims) == len(victims) and not status.surveying,
            )
            self._stock.remove()
        except (Stalled, Error) as error:
            self.result.problems.append(f"the bucket {self._stock.bucket} is left behind: {error}")

    def _judge_reads(self) -> None:
        run, stock = self.result, self._stock
        run.reads, run.latency = self._load.reads, Latency.by_phase(self._load.reads)
        run.reads_skipped = self._load.skipped
        run.bytes_verified = stock.bytes_verified
        run.wrong_reads, run.failed_reads = stock.wrong_reads, stock.failed_reads
        if run.failed_reads:
            run.problems.insert(0, f"{run.failed_reads} reads failed: {stock.first_failure}")
        if run.wrong_reads:
            run.problems.insert(0, f"{run.wrong_reads} reads returned wrong bytes")

    def _mark(self, name: EventName, seconds: float | None = None) -> None:
        event = Event(name=name, seconds=self._now() if seconds is None else seconds)
        self.result.timeline.append(event)
        self._operator.reached(self.result, event)

    def _now(self) -> float:
        return time.monotonic() - self._began
