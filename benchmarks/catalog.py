"""Whether the catalog's queries slow down as it grows, on SQLite or on PostgreSQL.

Two synthetic catalogs, one ten times the other, take turns to answer the product's own queries.
Exits with 1 if the larger one needs more than twice as long for any of them.
"""

import argparse
import asyncio
import json
import random
import secrets
import statistics
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from sqlalchemy import make_url, text

from benchmarks import synthetic_catalog as synthetic
from benchmarks.measure import describe_machine, interleave
from gateway.catalog import damage, listing, nodes, objects, stripes, sweeps
from gateway.catalog.engine import open_engine
from gateway.cluster.status import cluster_status
from gateway.context import StoreContext
from gateway.limits import MAX_PAGE
from gateway.runtime import Runtime
from gateway.settings import GatewaySettings
from gateway.stripe import BEFORE_ALL_STRIPES, StripeKey
from nodes.transport import SocketTransport

_TARGET_RATIO = 2
_SHARDS_PER_PAGE = 250
_POSTGRESQL_BYTES = text("""
    SELECT sum(pg_total_relation_size(oid)) FROM pg_class
    WHERE relkind = 'r' AND relnamespace = current_schema()::regnamespace
""")
_SQLITE_BYTES = text("SELECT page_count * page_size FROM pragma_page_count, pragma_page_size")


class Catalog:
    """One synthetic catalog, and the questions put to it. No node is ever contacted."""

    def __init__(self, url: str, count: int, runner: asyncio.Runner) -> None:
        self.count = count
        self._runner = runner
        self._rng = random.Random(count)
        settings = GatewaySettings.model_construct(db=url)
        self._store = StoreContext(settings, SocketTransport("", None), Runtime())
        *_, self._victim, self._latecomer = synthetic.load(self._store.db, count)
        runner.run(self._store.members.reload())
        self._db = self._store.db.engine.connect()
        self._cursors: list[StripeKey] = []

    def close(self) -> None:
        self._db.close()
        self._runner.run(self._store.db.close())

    def bytes_per_object(self) -> float:
        query = _SQLITE_BYTES if self._db.dialect.name == "sqlite" else _POSTGRESQL_BYTES
        return float(self._db.execute(query).scalar_one()) / self.count

    def lookup(self) -> None:
        """All that a GET asks of the catalog."""
        key = synthetic.key_of(self._rng.randrange(self.count))
        found = objects.require(self._db, synthetic.BUCKET, key)
        stripes.covering(self._db, found.anchor, 0, found.manifest.size, 16)

    def list_keys(self) -> None:
        after = f"photos/{self._rng.randrange(synthetic.FOLDERS // 2):03}"
        listing.page(self._db, synthetic.BUCKET, "photos/", "", after, MAX_PAGE)

    def list_folders(self) -> None:
        listing.page(self._db, synthetic.BUCKET, "photos/", "/", "", MAX_PAGE)

    def status(self) -> None:
        self._runner.run(cluster_status(self._store))

    def find_latecomers_shards(self) -> None:
        after, node = BEFORE_ALL_STRIPES, self._latecomer
        while page := stripes.page_on_node(self._db, after, _SHARDS_PER_PAGE, node):
            after = page[-1].key

    def find_page_of_victims_shards(self) -> None:
        stripes.page_on_node(
            self._db, self._rng.choice(self._cursors), _SHARDS_PER_PAGE, self._victim
        )

    def next_repairs(self) -> None:
        damage.due(self._db, time.time(), time.time(), 48)

    def lose_a_node(self) -> dict[str, float]:
        """Marks an ordinary node down and surveys the damage."""
        started, database = time.perf_counter(), self._store.db
        with database.transaction() as db:
            nodes.mark_down(db, nodes.load_all(db)[self._victim], time.time())
        while pending := sweeps.pending(self._db, damage.SURVEYS):
            self._cursors.append(pending[0].after)
            with database.transaction() as db:
                damage.survey(db)
        seconds = time.perf_counter() - started
        return {"shards": damage.summary(self._db).queued_stripes, "survey_seconds": seconds}


Question = Callable[[Catalog], None]

_WHILE_HEALTHY: dict[str, Question] = {
    "look up an object": Catalog.lookup,
    f"list {MAX_PAGE:,} keys": Catalog.list_keys,
    f"list {synthetic.FOLDERS:,} folders": Catalog.list_folders,
    "status": Catalog.status,
    f"find all {synthetic.LATECOMER_SHARDS:,} shards of a node": Catalog.find_latecomers_shards,
}
_WITH_A_DEAD_NODE: dict[str, Question] = {
    f"find the next {_SHARDS_PER_PAGE} shards of a dead node": Catalog.find_page_of_victims_shards,
    "status with a dead node": Catalog.status,
    "pick the next repairs": Catalog.next_repairs,
}


def compare(pair: Sequence[Catalog], question: Question, rounds: int) -> dict[str, Any]:
    """Also gives this process's CPU time, which a busy machine disturbs far less."""
    cpu_ms: dict[Catalog, list[float]] = {catalog: [] for catalog in pair}

    def trial(catalog: Catalog) -> float:
        started, cpu_started = time.perf_counter(), time.process_time()
        question(catalog)
        cpu_ms[catalog].append(1000 * (time.process_time() - cpu_started))
        return 1000 * (time.perf_counter() - started)

    series = interleave({str(each.count): partial(trial, each) for each in pair}, rounds)
    small, large = series.values()
    return {
        "ms": [small.median, large.median],
        "ratio": large.over(small).median,
        "cpu_ms": [statistics.median(values) for values in cpu_ms.values()],
    }


@contextmanager
def scratch_catalog(server: str | None) -> Iterator[str]:
    """The URL of an empty catalog that is deleted afterwards: a file, or a schema of its own."""
    if server is None:
        with tempfile.TemporaryDirectory(prefix="lrcstore-benchmark-") as directory:
            yield f"sqlite:///{Path(directory) / 'catalog.db'}"
        return
    engine, name = open_engine(server), f"benchmark_{secrets.token_hex(4)}"
    url = make_url(server).update_query_dict({"options": f"-csearch_path={name}"})
    with engine.connect() as db:
        db.execute(text(f"CREATE SCHEMA {name}"))
        try:
            yield url.render_as_string(hide_password=False)
        finally:
            db.execute(text(f"DROP SCHEMA {name} CASCADE"))
    engine.dispose()


def run(server: str | None, count: int, rounds: int) -> dict[str, Any]:
    with asyncio.Runner() as runner, ExitStack() as stack:
        pair = []
        for size in (count // 10, count):
            url = stack.enter_context(scratch_catalog(server))
            pair.append(stack.enter_context(closing(Catalog(url, size, runner))))
        sizes = [{"objects": c.count, "bytes_per_object": c.bytes_per_object()} for c in pair]
        queries = {name: compare(pair, ask, rounds) for name, ask in _WHILE_HEALTHY.items()}
        losses = [catalog.lose_a_node() for catalog in pair]
        queries |= {name: compare(pair, ask, rounds) for name, ask in _WITH_A_DEAD_NODE.items()}
    return {
        "machine": describe_machine(),
        "database": "SQLite" if server is None else "PostgreSQL",
        "catalogs": [size | {"dead_node": loss} for size, loss in zip(sizes, losses, strict=True)],
        "queries": queries,
        "passed": all(figures["ratio"] <= _TARGET_RATIO for figures in queries.values()),
    }


def print_report(report: dict[str, Any]) -> None:
    small, large = report["catalogs"]
    print(f"{report['database']} on {report['machine']}\n")
    print(f"{'median ms, by objects':42}{small['objects']:>11,}{large['objects']:>11,}  ratio")
    for name, row in report["queries"].items():
        print(f"{name:42}{row['ms'][0]:11.2f}{row['ms'][1]:11.2f}{row['ratio']:7.2f}")
    print()
    for catalog in (small, large):
        loss = catalog["dead_node"]
        print(
            f"{catalog['objects']:,} objects: {catalog['bytes_per_object']:.0f} bytes each; "
            f"a dead node's {loss['shards']:,} shards surveyed in {loss['survey_seconds']:.1f} s"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("--db", metavar="URL", help="PostgreSQL; its own tables are left alone")
    parser.add_argument("--objects", type=int, default=1_000_000, help="in the larger catalog")
    parser.add_argument("--rounds", type=int, default=25)
    options = parser.parse_args()
    if options.db is not None and not options.db.startswith("postgres"):
        parser.error("--db takes a postgresql:// URL; without it the catalogs are SQLite files")
    if options.objects < 20 * synthetic.LATECOMER_SHARDS or options.rounds < 1:
        parser.error("give at least 20,000 --objects and one round")
    report = run(options.db, options.objects, options.rounds)
    if options.json:
        print(json.dumps(report, indent=2))
    else:
        print_report(report)
    sys.exit(not report["passed"])


if __name__ == "__main__":
    main()
