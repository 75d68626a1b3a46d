"""The engine beside ISA-L: python -m benchmarks.kernel [--json].

Figures are GB/s of a stripe's data, or of bytes rebuilt for the repair of one shard. memcpy reads
and writes as many bytes in all as our job does. One thread is timed by its CPU time, and two by
the clock on the wall.
"""

import argparse
import json
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

from benchmarks import isal
from benchmarks.kernel_work import Job, Work, all_work
from benchmarks.measure import Series, Trial, describe_machine, interleave, rate
from storage import gf
from storage.gf._engine import activate_path

KIB = 1024
SHARD_SIZES = (4 * KIB, 64 * KIB, 1024 * KIB, 16384 * KIB)
TARGET_SIZES = (64 * KIB, 1024 * KIB)
TRIAL_SECONDS = 0.02


@dataclass(frozen=True)
class Row:
    work: Work
    shard_size: int
    path: str
    threads: int
    figures: dict[str, Series]

    @property
    def ratio(self) -> Series:
        return self.figures["ours"].over(self.figures["isal"])

    @property
    def target(self) -> float | None:
        applies = self.shard_size in TARGET_SIZES and self.threads == 1
        return self.work.target if applies and self.path == gf.available_paths()[0] else None

    def to_json(self) -> dict[str, Any]:
        return {
            "work": self.work.name,
            "shard_bytes": self.shard_size,
            "path": self.path,
            "threads": self.threads,
            "gigabytes_per_second": {name: s.summary() for name, s in self.figures.items()},
            "ratio": self.ratio.summary(),
            "target": self.target,
        }

    def cells(self) -> list[str]:
        verdict = ""
        if self.target:
            verdict = f"{self.target} {'met' if self.ratio.median >= self.target else 'MISSED'}"
        setting = [self.work.name, f"{self.shard_size // KIB} KiB", self.path, str(self.threads)]
        speeds = [f"{self.figures[name]:.1f}" for name in ("ours", "isal", "memcpy")]
        return [*setting, *speeds, f"{self.ratio:.2f}", verdict]


HEADINGS = ("Work", "Shard", "Path", "Threads", "GB/s", "ISA-L", "memcpy", "Ratio", "Target")
LINE = "{:<26} {:>9} {:<11} {:>7} {:>10} {:>10} {:>10} {:>11}  {}"


def alone(job: Job) -> Trial:
    return rate(job.run, job.credit / 1e9, TRIAL_SECONDS, time.thread_time)


def together(jobs: tuple[Job, ...]) -> Trial:
    """Each job on a thread of its own, from the first start to the last finish."""
    start = time.thread_time()
    repeats = 0
    while time.thread_time() - start < 2 * TRIAL_SECONDS:
        jobs[0].run()
        repeats += 1

    def repeat(job: Job) -> int:
        for _ in range(repeats):
            job.run()
        return job.credit * repeats

    def trial() -> float:
        with ThreadPoolExecutor(len(jobs)) as pool:
            began = time.perf_counter()
            return sum(pool.map(repeat, jobs)) / 1e9 / (time.perf_counter() - began)

    return trial


def measure(work: Work, shard_size: int, path: str, threads: int, rounds: int) -> Row:
    activate_path(path)
    contests = [work.contest(shard_size) for _ in range(threads)]
    jobs = dict(zip(contests[0]._fields, zip(*contests, strict=True), strict=True))
    trials = {name: together(js) if threads > 1 else alone(js[0]) for name, js in jobs.items()}
    return Row(work, shard_size, path, threads, interleave(trials, rounds))


def measure_all(rounds: int) -> Iterator[Row]:
    usual = gf.active_path()
    others = [path for path in gf.available_paths() if path != usual]
    settings = [(size, usual, 1) for size in SHARD_SIZES]
    settings += [(size, path, 1) for path in others for size in TARGET_SIZES]
    settings += [(size, usual, 2) for size in TARGET_SIZES]
    for work in all_work():
        for setting in settings:
            yield measure(work, *setting, rounds)


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the engine beside ISA-L.")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--rounds", type=int, default=9, help="turns that each contender gets")
    options = parser.parse_args()
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    if options.json:
        rows = [row.to_json() for row in measure_all(options.rounds)]
        print(json.dumps({"machine": describe_machine(), "peer": isal.describe(), "rows": rows}))
        return
    print(f"{describe_machine()}; {isal.describe()}")
    print(f"Medians of {options.rounds} rounds, ± half the interquartile range\n")
    print(LINE.format(*HEADINGS))
    for row in measure_all(options.rounds):
        print(LINE.format(*row.cells()).rstrip(), flush=True)


if __name__ == "__main__":
    main()
