"""IED, AGD, TS-AGD and elimination compared on failures, iterations and planning time.

    python -m benchmarks.decoders [--patterns N] [--plots docs/img]

Every decoder sees the same seeded erasure patterns, so only the times differ between runs.
"""

import argparse
import itertools
import random
import statistics
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.table import Table

from benchmarks.measure import describe_machine
from storage import code_from_record, parse_code
from storage.algebra.field import GF256
from storage.codes.bch import bch_checks
from storage.codes.cyclic_mds import checks_with_zeros
from storage.codes.golay import golay_checks
from storage.decoders import (
    AGD,
    IED,
    TSAGD,
    Decoder,
    MaximumLikelihood,
    ParityCheck,
    SubmatrixInversion,
    modified,
)


class Case(NamedTuple):
    checks: ParityCheck
    erasures: range
    #: The numbers of erasures that the printed table shows: an easy case and a hard one.
    shown: tuple[int, int]


class Result(NamedTuple):
    """Means over all patterns, the failed ones included."""

    failure_rate: float
    iterations: float
    operations: float
    microseconds: float


Curves = dict[str, dict[int, Result]]

DECODERS: dict[str, Callable[[ParityCheck], Decoder]] = {
    "IED": IED,
    "AGD": AGD,
    "TS-AGD, systematic H": lambda checks: TSAGD(checks.reduced(range(len(checks.rows)))),
    "TS-AGD": TSAGD,
    "TS-AGD + inversion": SubmatrixInversion,
    "elimination": MaximumLikelihood,
}


def cases() -> dict[str, Case]:
    mds = modified(ParityCheck(GF256, checks_with_zeros(15, range(7)), period=15))
    return {
        "Golay (23,12)": Case(golay_checks(23), range(1, 12), (6, 10)),
        "BCH (63,45)": Case(bch_checks(63, 45), range(2, 19, 2), (6, 14)),
        "BCH (255,231)": Case(bch_checks(255, 231), range(2, 25, 2), (6, 18)),
        "BCH (1023,993)": Case(bch_checks(1023, 993), range(2, 31, 4), (6, 18)),
        "MDS (15,8)": Case(mds, range(1, 8), (4, 7)),
    }


def measure(decoders: dict[str, Decoder], patterns: list[list[int]]) -> dict[str, Result]:
    """Plan each pattern down to its coefficients; the decoders take turns, pattern by pattern."""
    samples: dict[str, list[tuple[float, ...]]] = {name: [] for name in decoders}
    for erased, (name, decoder) in itertools.product(patterns, decoders.items()):
        started = time.thread_time()
        schedule = decoder.schedule(erased)
        if schedule.succeeded:
            schedule.combinations()
        elapsed = (time.thread_time() - started) * 1e6
        samples[name].append(
            (not schedule.succeeded, schedule.iterations, schedule.operations, elapsed)
        )
    return {
        name: Result(*map(statistics.fmean, zip(*rows, strict=True)))
        for name, rows in samples.items()
    }


def run_case(case: Case, pattern_count: int) -> Curves:
    decoders = {name: make(case.checks) for name, make in DECODERS.items()}
    curves: Curves = {name: {} for name in decoders}
    for erasures in case.erasures:
        chance = random.Random(erasures)
        patterns = [chance.sample(range(case.checks.n), erasures) for _ in range(pattern_count)]
        for name, result in measure(decoders, patterns).items():
            curves[name][erasures] = result
    return curves


def case_table(title: str, case: Case, curves: Curves) -> Table:
    table = Table("erasures", "decoder", "failed", "iterations", "operations", "µs", title=title)
    for erasures, (name, curve) in itertools.product(case.shown, curves.items()):
        rate, iterations, operations, micros = curve[erasures]
        figures = f"{rate:.1%}", f"{iterations:.1f}", f"{operations:.0f}", f"{micros:.0f}"
        table.add_row(str(erasures), name, *figures)
    return table


def planner_table() -> Table:
    """The store's own planner, with nothing cached, on every loss that it must survive."""
    table = Table("code", "losses", "planned by", "mean reads", "ms", title="Repair planning")
    for spec in ("binary-lrc:n=12,r=3,d=4", "rs:n=14,k=10"):
        code = code_from_record(parse_code(spec).to_record())
        layout = code.layout(code.stripe_capacity(1 << 20))
        for losses in range(1, code.tolerance + 1):
            patterns = list(map(frozenset, itertools.combinations(range(code.n), losses)))
            started = time.thread_time()
            plans = [layout.plan_repair(missing, missing) for missing in patterns]
            millis = (time.thread_time() - started) / len(plans) * 1e3
            shares = Counter(plan.decoder for plan in plans)
            decoders = ", ".join(f"{name} {count}" for name, count in shares.most_common())
            reads = statistics.fmean(len(plan.reads) for plan in plans)
            table.add_row(spec, str(losses), decoders, f"{reads:.2f}", f"{millis:.1f}")
    return table


def plot(results: dict[str, Curves], measure_name: str, label: str, path: Path) -> None:
    from matplotlib import ticker
    from matplotlib.figure import Figure
    from PIL import Image

    figure = Figure(figsize=(10, 5.6), layout="constrained")
    *panels, spare = figure.subplots(2, 3).flat
    # Curves often coincide, so each has its own marker and the markers are hollow.
    for axes, (title, curves) in zip(panels, results.items(), strict=True):
        for (name, curve), marker in zip(curves.items(), "vs^oxd", strict=True):
            values = [getattr(result, measure_name) for result in curve.values()]
            axes.plot(list(curve), values, marker=marker, fillstyle="none", lw=1, label=name)
        scale = "linear" if measure_name == "failure_rate" else "log"
        axes.set(title=title, xlabel="erasures", ylabel=label, yscale=scale)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
        axes.grid(alpha=0.3)
    spare.axis("off")
    spare.legend(*panels[0].get_legend_handles_labels(), loc="center", frameon=False)
    figure.savefig(path, dpi=85)
    # A palette makes the file a third of the size.
    Image.open(path).quantize(128, Image.Quantize.FASTOCTREE).save(path, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--patterns", type=int, default=400, help="for each point")
    parser.add_argument("--plots", type=Path, help="directory for the plots (needs matplotlib)")
    options = parser.parse_args()
    if options.patterns < 1:
        parser.error("--patterns must be at least 1")
    console, results = Console(width=100), {}
    console.print(describe_machine())
    for title, case in cases().items():
        results[title] = run_case(case, options.patterns)
        console.print(case_table(title, case, results[title]))
    console.print(planner_table())
    if options.plots:
        options.plots.mkdir(parents=True, exist_ok=True)
        for measure_name, label, file_name in (
            ("failure_rate", "share of patterns failed", "decoders-failures.png"),
            ("iterations", "iterations", "decoders-iterations.png"),
            ("microseconds", "planning time, µs", "decoders-time.png"),
        ):
            plot(results, measure_name, label, options.plots / file_name)


if __name__ == "__main__":
    main()
