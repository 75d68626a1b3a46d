"""Works on many objects at once, and goes on past those that fail on their own account."""

import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Generic, TypeVar

from lrcstore.cli.errors import EXPECTED, describe
from lrcstore.cli.progress import Bar

Item = TypeVar("Item")

_WORKERS = 8


class _Abandoned(Exception):
    """Cuts a transfer short because the batch is ending."""


class Batch(Generic[Item]):
    """An error that is not `survivable` would meet every other item too, so it ends the batch."""

    def __init__(self, bar: Bar, survivable: Callable[[Exception], bool]) -> None:
        self.done: list[Item] = []
        self.failed: list[Item] = []
        self._bar = bar
        self._survivable = survivable
        self._ending = threading.Event()

    def advance(self, amount: int) -> None:
        if self._ending.is_set():
            raise _Abandoned
        self._bar.advance(amount)

    def run(self, items: Iterable[Item], work: Callable[[Item], object]) -> None:
        waiting, turn = iter(items), threading.Lock()

        def take_turns() -> None:
            while not self._ending.is_set():
                with turn:
                    item = next(waiting, None)
                if item is None:
                    return
                self._attempt(item, work)

        with ThreadPoolExecutor(_WORKERS) as pool:
            try:
                for worker in as_completed([pool.submit(take_turns) for _ in range(_WORKERS)]):
                    worker.result()
            finally:
                self._ending.set()

    def _attempt(self, item: Item, work: Callable[[Item], object]) -> None:
        try:
            work(item)
        except EXPECTED as error:
            if not self._survivable(error):
                raise
            self.failed.append(item)
            self._bar.note(f"error: {describe(error)}")
        else:
            self.done.append(item)
