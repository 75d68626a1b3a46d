"""The drill itself, the same for processes and containers."""

from collections.abc import Sequence

from lrcstore.client.api import Client
from lrcstore.drill.errors import DrillError
from lrcstore.drill.faults import Fault
from lrcstore.drill.results import Drill, Run
from lrcstore.drill.runner import Runner
from lrcstore.drill.samples import Sample
from lrcstore.drill.scenario import Operator, Scenario
from lrcstore.drill.testbed import Testbed
from lrcstore.drill.victims import Targets, targets_among
from lrcstore.drill.watch import Watch
from lrcstore.errors import Error
from storage import Code, parse_code

_SILENCE_SECONDS = 90


def hold_drill(
    testbed: Testbed,
    wanted: Sequence[Code | None],
    samples: Sequence[Sample],
    scenario: Scenario,
    operator: Operator,
) -> Drill:
    """One run for each code, one after the other. None stands for the cluster's default."""
    keys = testbed.keys
    with Client(testbed.url, keys.access_key, keys.secret_key, timeout=_SILENCE_SECONDS) as client:
        watch = Watch(client, scenario.patience_seconds, operator.doing)
        watch.until("the cluster to start", lambda _: _accepts_writes(client))
        status = client.status()
        codes = [code or parse_code(str(status.default_code)) for code in wanted]
        targets = targets_among(status.nodes, testbed.nodes, racks=scenario.fault is Fault.RACK)
        _check_room(codes, scenario, targets, sum(node.state == "up" for node in status.nodes))
        runs: list[Run] = []
        for code in codes:
            runner = Runner(testbed, client, watch, samples, code, scenario, operator)
            try:
                runner.run(targets)
            except (DrillError, Error, OSError) as error:
                if all(run.passed for run in runs):
                    raise
                # A failed run may leave the cluster unfit for the next, and must still be reported.
                runner.result.problems.append(f"could not be drilled: {error}")
            runs.append(runner.result)
    passed = all(run.passed for run in runs)
    return Drill(
        passed=passed, fault=scenario.fault, seed=scenario.seed, nodes=len(status.nodes), runs=runs
    )


def _accepts_writes(client: Client) -> bool:
    client.check_health()
    return True


def _check_room(codes: Sequence[Code], scenario: Scenario, targets: Targets, up: int) -> None:
    if scenario.kill > len(targets):
        kind = "racks" if scenario.fault is Fault.RACK else "nodes"
        raise DrillError(f"the drill has {len(targets)} {kind} that it may harm; lower --kill")
    spares = scenario.kill if scenario.fault.needs_spares else 0
    for code in codes:
        if code.n + spares > up:
            raise DrillError(
                f"{code.spec} needs {code.n} nodes and this fault {spares} more to repair onto, "
                f"but {up} are up; pick a shorter code{' or --fault wipe' if spares else ''}"
            )
