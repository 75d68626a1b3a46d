"""Time, randomness and background work, in one object so that tests can supply their own."""

import asyncio
import logging
import random
import time
from collections.abc import Callable, Coroutine, Iterable
from typing import Any, TypeVar

from gateway.errors import StoreError

log = logging.getLogger(__name__)

T = TypeVar("T")

# Below this, handing work to a thread costs more than doing it.
_INLINE_BYTES = 256 * 1024


class Runtime:
    def __init__(
        self, now: Callable[[], float] = time.time, rng: random.Random | None = None
    ) -> None:
        self.now = now
        self.rng = rng or random.Random()
        self._tasks: set[asyncio.Task[None]] = set()
        self._last_stamp = 0

    def stamp(self, after: int = 0) -> int:
        """The time in microseconds, never the same twice.

        Recovery orders a key's versions by stamp, so pass the current version's as `after`:
        another gateway's clock may be ahead of ours.
        """
        self._last_stamp = max(self._last_stamp + 1, int(self.now() * 1e6))
        return max(self._last_stamp, after + 1)

    def new_id(self) -> str:
        """32 hex digits. The time comes first, so that indexes grow at one end."""
        return f"{int(self.now() * 1000):012x}{self.rng.getrandbits(80):020x}"

    def spawn(self, work: Coroutine[Any, Any, object]) -> None:
        """Runs `work` in the background and logs its failure."""
        task = asyncio.create_task(_logged(work))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        task.add_done_callback(lambda _: work.close())

    async def settle(self) -> None:
        """Waits for all spawned work."""
        while self._tasks:
            await asyncio.wait(self._tasks)

    async def close(self) -> None:
        await cancel_all(self._tasks)


async def _logged(work: Coroutine[Any, Any, object]) -> None:
    try:
        await work
    except StoreError as error:
        log.warning("background work failed: %s", error)
    except Exception:
        log.exception("background work failed")


async def cancel_all(tasks: Iterable[asyncio.Future[Any]]) -> None:
    """Cancels, waits, and discards the outcomes."""
    running = []
    for task in tasks:
        if task.cancel():
            running.append(task)
        elif not task.cancelled():
            task.exception()
    if running:
        await asyncio.gather(*running, return_exceptions=True)


async def compute(size: int, work: Callable[[], T]) -> T:
    """Runs work on `size` bytes, off the event loop if they are many."""
    return work() if size <= _INLINE_BYTES else await asyncio.to_thread(work)
