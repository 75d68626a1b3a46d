"""The store beside SeaweedFS, over S3: python -m benchmarks.end_to_end [--json] [PART...]."""

import argparse
import itertools
import json
import os
import random
import shutil
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import stores
from benchmarks.drivers import CONNECTIONS, SMALL_BYTES, curl_get, curl_put, write_and_sync, wrk
from benchmarks.measure import Series, describe_machine, interleave
from benchmarks.stores import BUCKET, Ours, S3Store
from storage import default_code

NOTE = (
    "SeaweedFS keeps one copy and by default does not fsync. We write 1.71 times the bytes\n"
    "(four copies of a small object) and fsync them all before we answer."
)
MIB = 2**20
LARGE_BYTES = 256 * MIB
WRK_SECONDS = 3
RS = "rs:n=14,k=10"
_URLS_PER_TRIAL = 10_000
_OBJECTS_READ = 1000


@dataclass(frozen=True)
class Row:
    work: str
    unit: str
    ours: Series
    baseline_name: str
    baseline: Series
    target: float | None
    at_most: bool = False

    @property
    def ratio(self) -> Series:
        return self.ours.over(self.baseline)

    @property
    def met(self) -> bool | None:
        if self.target is None:
            return None
        return (
            self.ratio.median <= self.target if self.at_most else self.ratio.median >= self.target
        )

    def to_json(self) -> dict[str, Any]:
        figures = {name: getattr(self, name).summary() for name in ("ours", "baseline", "ratio")}
        return vars(self) | figures | {"met": self.met}

    def __str__(self) -> str:
        figures = (
            f"{self.work:<34} {self.ours:.0f} {self.unit}, {self.baseline_name} "
            f"{self.baseline:.0f}; ratio {self.ratio:.2f}"
        )
        if self.target is None:
            return figures
        verdict = "met" if self.met else "MISSED"
        return f"{figures}, target {'<=' if self.at_most else '>='} {self.target} {verdict}"


class Bench:
    def __init__(self, scratch: Path, rounds: int) -> None:
        self._scratch = scratch
        self._rounds = rounds
        self._unused_urls: dict[S3Store, dict[str, str]] = {}
        self._keys = (f"key-{number}" for number in itertools.count())

    def large(self) -> Iterator[Row]:
        file = self._file(LARGE_BYTES)
        with self._ours() as ours, stores.seaweedfs(self._scratch / "peer") as peer:
            for store in (ours, peer):
                curl_put(store.presign("PUT", "large"), file)
            yield self._versus("256 MiB PUT", "MB/s", 1.0, partial(self._put, file), ours, peer)

            def get(store: S3Store) -> float:
                return curl_get(store.presign("GET", "large"), LARGE_BYTES)

            yield self._versus("256 MiB GET", "MB/s", 0.8, get, ours, peer)
            victim = ours.busiest_holder("large", range(default_code(stores.NODES).k))

            def get_degraded() -> float:
                with ours.without(victim):
                    return get(ours)

            got = interleave({"dead": get_degraded, "well": partial(get, ours)}, self._rounds)
            yield Row("256 MiB GET, a node dead", "MB/s", got["dead"], "healthy", got["well"], 0.8)
            yield self._small_ranges(ours)

    def small(self) -> Iterator[Row]:
        with self._ours() as ours, stores.seaweedfs(self._scratch / "peer") as peer:
            keys = {store: self._fill(store, _OBJECTS_READ) for store in (ours, peer)}
            yield self._versus(
                "4 KiB GET", "a second", 0.5, lambda s: self._gets(s, keys[s]), ours, peer
            )
            yield self._versus(
                "4 KiB PUT", "a second", 0.25, lambda s: self._puts(s)[0], ours, peer
            )

    def repair(self) -> Iterator[Row]:
        file = self._file(4 * LARGE_BYTES)
        with self._ours(repair_after=0) as ours:
            codes = {"default": None, RS: RS}
            trials = {name: partial(self._repair, ours, file, code) for name, code in codes.items()}
            disk = partial(write_and_sync, self._scratch)
            rates = interleave({**trials, "disk": disk}, self._rounds)
        yield Row("Repair of a lost node", "MB/s", rates["default"], RS, rates[RS], 2)
        yield Row("The same", "MB/s", rates["default"], "the disk alone", rates["disk"], None)

    def size(self) -> Iterator[Row]:
        small, large = self._file(200 * MIB), self._file(2000 * MIB)
        with self._ours("a") as one, self._ours("b") as other:

            def round_trip(store: Ours, file: Path) -> float:
                size, key = file.stat().st_size, next(self._keys)
                speeds = (
                    curl_put(store.presign("PUT", key), file),
                    curl_get(store.presign("GET", key), size),
                )
                return sum(1e6 / speed for speed in speeds)

            trials = {
                "small": partial(round_trip, one, small),
                "large": partial(round_trip, other, large),
            }
            times = interleave(trials, min(self._rounds, 3))
            work = "2000 MiB in and out"
            yield Row(work, "ms/GB", times["large"], "200 MiB", times["small"], 1.2, at_most=True)
            yield from _memory(work, other, "200 MiB", one)

    def count(self) -> Iterator[Row]:
        with self._ours("a") as few, self._ours("b") as many:
            keys = {few: self._fill(few, 2000), many: self._fill(many, 20_000)}
            for method, measure in (
                ("GET", lambda store: self._gets(store, keys[store])),
                ("PUT", lambda store: self._puts(store, seconds=1)[0]),
            ):
                trials = {
                    name: partial(_microseconds, measure, s)
                    for name, s in (("few", few), ("many", many))
                }
                times = interleave(trials, self._rounds)
                work = f"4 KiB {method}, 20,000 objects"
                yield Row(work, "µs", times["many"], "2,000", times["few"], 1.2, at_most=True)
            yield from _memory("20,000 objects", many, "2,000", few)

    def _ours(self, name: str = "ours", repair_after: float = 3600) -> AbstractContextManager[Ours]:
        return stores.ours(self._scratch / name, repair_after=repair_after)

    def _versus(
        self, work: str, unit: str, target: float, trial: Callable[[S3Store], float], *both: S3Store
    ) -> Row:
        got = interleave(
            {"ours": partial(trial, both[0]), "peer": partial(trial, both[1])}, self._rounds
        )
        return Row(work, unit, got["ours"], "SeaweedFS", got["peer"], target)

    def _file(self, size: int) -> Path:
        path = self._scratch / f"{size}.bin"
        with path.open("wb") as file:
            for _ in range(size // MIB):
                file.write(os.urandom(MIB))
        return path

    def _put(self, file: Path, store: S3Store) -> float:
        return curl_put(store.presign("PUT", next(self._keys)), file)

    def _puts(self, store: S3Store, seconds: int = WRK_SECONDS) -> tuple[float, list[str]]:
        """The rate, and keys that are sure to have been stored."""
        unused = self._unused_urls.setdefault(store, {})
        while len(unused) < _URLS_PER_TRIAL:
            key = next(self._keys)
            unused[key] = store.presign("PUT", key)
        keys = list(unused)
        rate, count = wrk("PUT", list(unused.values()), seconds, self._scratch)
        if count + 2 * CONNECTIONS >= len(keys):
            raise RuntimeError("wrk ran out of distinct keys; raise _URLS_PER_TRIAL")
        for key in keys[: count + 2 * CONNECTIONS]:
            del unused[key]
        # wrk never sends its first requests, and the last may have been cut off.
        return rate, keys[CONNECTIONS : count * 3 // 4]

    def _fill(self, store: S3Store, count: int) -> list[str]:
        keys: list[str] = []
        while len(keys) < count:
            keys += self._puts(store)[1]
        return keys

    def _gets(self, store: S3Store, keys: list[str]) -> float:
        urls = [store.presign("GET", key) for key in random.sample(keys, _OBJECTS_READ)]
        return wrk("GET", urls, WRK_SECONDS, self._scratch)[0]

    def _small_ranges(self, ours: Ours) -> Row:
        def kibibytes_read(first: int) -> float:
            before = ours.counter("lrcstore_node_read_bytes_total")
            wanted = f"bytes={first}-{first + SMALL_BYTES - 1}"
            ours.s3.get_object(Bucket=BUCKET, Key="large", Range=wanted)["Body"].read()
            return (ours.counter("lrcstore_node_read_bytes_total") - before) / 1024

        # The worst cases straddle two blocks, two shards or two stripes.
        starts = [edge - 100 for edge in (32 * 1024, 2 * MIB, 14 * MIB)]
        starts += random.sample(range(LARGE_BYTES - SMALL_BYTES), 50)
        worst = Series((max(map(kibibytes_read, starts)),))
        return Row("4 KiB range, most read", "KiB", worst, "limit", Series((128,)), 1, at_most=True)

    def _repair(self, ours: Ours, file: Path, code: str | None) -> float:
        """From the start of the first rebuild to the end of the last."""
        ours.rest.put(BUCKET, "repaired", file, code=code)
        os.sync()
        earlier = ours.rest.repairs(limit=1)
        with ours.without(ours.busiest_holder("repaired", range(stores.NODES))):
            stores.wait_until(lambda: ours.rest.status().health == "healthy")
        since = earlier[0].finished_at if earlier else 0
        done = [
            r
            for r in ours.rest.repairs(limit=1000)
            if r.key == "repaired" and r.finished_at > since
        ]
        seconds = max(r.finished_at for r in done) - min(r.finished_at - r.seconds for r in done)
        ours.rest.delete(BUCKET, "repaired")
        stores.wait_until(lambda: sum(node.used for node in ours.rest.status().nodes) < 16 * MIB)
        return sum(repair.bytes_written for repair in done) / seconds / 1e6


def _microseconds(measure: Callable[[Ours], float], store: Ours) -> float:
    return 1e6 / measure(store)


def _memory(work: str, store: Ours, baseline_name: str, baseline: Ours) -> Iterator[Row]:
    peaks = zip(("gateway", "node"), store.peak_mebibytes(), baseline.peak_mebibytes(), strict=True)
    for server, peak, base in peaks:
        name = f"{work}, {server} memory"
        yield Row(name, "MiB", Series((peak,)), baseline_name, Series((base,)), 1.2, at_most=True)


# Small objects go first: ext4 without a journal is slow to create files after many were deleted.
PARTS = ("small", "large", "repair", "size", "count")


def measure_all(rounds: int, parts: Sequence[str] = PARTS) -> Iterator[Row]:
    for program in ("curl", "wrk"):
        if shutil.which(program) is None:
            raise SystemExit(f"the benchmark needs {program}; install it with your package manager")
    for part in parts:
        with tempfile.TemporaryDirectory(prefix="lrcstore-bench-") as scratch:
            yield from getattr(Bench(Path(scratch), rounds), part)()


def main() -> None:
    parser = argparse.ArgumentParser(description="Measure the store beside SeaweedFS.")
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}")
    parser.add_argument("--json", action="store_true", help="print one JSON document")
    parser.add_argument("--rounds", type=int, default=5, help="turns that each contender gets")
    options = parser.parse_args()
    if options.rounds < 1 or not set(options.parts) <= set(PARTS):
        parser.error(f"--rounds must be at least 1, and the parts are {', '.join(PARTS)}")
    rows = measure_all(options.rounds, options.parts or PARTS)
    if options.json:
        print(json.dumps({"machine": describe_machine(), "rows": [row.to_json() for row in rows]}))
        return
    print(f"{describe_machine()}\n{NOTE}\n")
    for row in rows:
        print(row, flush=True)


if __name__ == "__main__":
    main()
