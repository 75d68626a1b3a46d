"""A steady stream of small reads, which shows what clients feel during a drill."""

import random
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Self

from lrcstore.drill.results import Phase, TimedRead
from lrcstore.drill.samples import Sample
from lrcstore.drill.stock import Stock

READS_PER_SECOND = 25
_IN_FLIGHT = 16


class SteadyLoad:
    """Reads start on a schedule and are timed from it, so one that stalls hides no others.

    One that is due while too many are in flight is skipped: a queue would carry the delays of
    one phase into the next.
    """

    def __init__(self, stock: Stock, seed: int, clock: Callable[[], float]) -> None:
        self.phase = Phase.BEFORE
        self.reads: list[TimedRead] = []
        self.skipped = 0
        self._stock = stock
        self._clock = clock
        self._rng = random.Random(seed)
        self._stopping = threading.Event()
        self._slots = threading.Semaphore(_IN_FLIGHT)
        self._pool = ThreadPoolExecutor(_IN_FLIGHT)
        self._pacer = threading.Thread(target=self._pace, daemon=True)

    def __enter__(self) -> Self:
        self._pacer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._pacer.join()
        self._pool.shutdown()

    def hold(self, phase: Phase, seconds: float) -> None:
        """Lets the load alone run for a while."""
        self.phase = phase
        time.sleep(seconds)

    def _pace(self) -> None:
        samples = self._stock.samples
        blocks = [(sample, block) for sample in samples for block in range(len(sample.digests))]
        due = self._clock()
        while blocks and not self._stopping.wait(max(0, due - self._clock())):
            if self._slots.acquire(blocking=False):
                self._pool.submit(self._read, *self._rng.choice(blocks), due, self.phase)
            else:
                self.skipped += 1
            due += 1 / READS_PER_SECOND

    def _read(self, sample: Sample, block: int, due: float, phase: Phase) -> None:
        right = self._stock.read(sample, block)
        self.reads.append(TimedRead(due, self._clock() - due, phase, right))
        self._slots.release()
