"""A drill's findings in words, for the terminal and the HTML report alike."""

from collections.abc import Callable
from typing import NamedTuple

from lrcstore.cli.text import count, size
from lrcstore.drill.faults import Fault
from lrcstore.drill.results import Drill, Event, Phase, Run

_NOTHING = "-"


class Row(NamedTuple):
    label: str
    values: list[str]
    headline: bool = False


def describe(event: Event, run: Run, fault: Fault) -> str:
    rot = fault is Fault.ROT
    return {
        "fault": fault.done_to(run.killed),
        "detected": "the scrub has checked every shard" if rot else "the gateway has noticed",
        "verified": "every object was read and compared",
        "repair": "a scrub begins" if rot else "repair begins",
        "healthy": f"healthy again, with {count(run.shards_lost, 'shard')} rebuilt",
    }[event.name]


def rows(drill: Drill) -> list[Row]:
    """A column for each run."""

    def row(label: str, value: Callable[[Run], str], *, headline: bool = False) -> Row:
        return Row(label, [value(run) for run in drill.runs], headline)

    return [
        row("Bytes read per byte rebuilt", _ratio, headline=True),
        row("Disk per byte stored", lambda run: f"{run.overhead:.2f}"),
        row("Node losses tolerated", lambda run: f"any {run.tolerance}"),
        row("Data stored", lambda run: f"{size(run.bytes_uploaded)}, {count(run.objects, 'file')}"),
        row("Nodes hit", lambda run: ", ".join(run.killed)),
        row("Rebuilt", lambda run: size(run.repair_bytes_written)),
        row("Repair read, predicted", lambda run: size(run.repair_bytes_planned)),
        row("Repair read, measured", lambda run: size(run.repair_bytes_read)),
        row("Repair time", _repair_time),
        row("Read back and checked", lambda run: size(run.bytes_verified)),
        row("Wrong / failed reads", lambda run: f"{run.wrong_reads} / {run.failed_reads}"),
        row("Median read, healthy", lambda run: _median(run, Phase.BEFORE)),
        row("Median read, degraded", lambda run: _median(run, Phase.DEGRADED)),
        row("Result", lambda run: "passed" if run.passed else "FAILED", headline=True),
    ]


def verdict(drill: Drill) -> str:
    if drill.passed:
        return "Passed: every byte read back right, and redundancy returned."
    return f"Failed with {' and '.join(run.code for run in drill.runs if not run.passed)}."


def remarks(drill: Drill) -> list[str]:
    """What went wrong, or else what the comparison comes to."""
    lines = []
    for run in drill.runs:
        lines += [f"{run.code}: {problem}" for problem in run.problems]
        if run.problems and len(run.killed) > run.tolerance:
            lines.append(
                f"{run.code} is only sure to survive the loss of {count(run.tolerance, 'node')}, "
                f"and lost {len(run.killed)}."
            )
        if run.passed and not run.verified_before_repair and drill.fault is not Fault.ROT:
            lines.append(f"{run.code}: repair began before every object had been read.")
    if drill.passed and len(drill.runs) > 1:
        lines += _comparison(*drill.runs[:2])
    return lines


def _comparison(ours: Run, other: Run) -> list[str]:
    if not (ours.read_per_byte_rebuilt and other.read_per_byte_rebuilt):
        return []
    traffic = ours.read_per_byte_rebuilt / other.read_per_byte_rebuilt
    return [
        f"Byte for byte, {ours.code} took {traffic:.0%} of the repair traffic of {other.code}, "
        f"on {ours.overhead / other.overhead:.0%} of the disk."
    ]


def _ratio(run: Run) -> str:
    return _NOTHING if run.read_per_byte_rebuilt is None else f"{run.read_per_byte_rebuilt:.2f}"


def _repair_time(run: Run) -> str:
    return _NOTHING if run.time_of("healthy") is None else f"{run.repair_seconds:.1f} s"


def _median(run: Run, phase: Phase) -> str:
    return f"{run.latency[phase].median_ms:.1f} ms" if phase in run.latency else _NOTHING
