"""A fault from beginning to end. Whatever happens, the victims are brought back."""

import random
from collections.abc import Sequence
from contextlib import ExitStack
from functools import partial
from typing import Self

from lrcstore.client.api import Client
from lrcstore.drill.faults import Fault
from lrcstore.drill.signals import uninterrupted
from lrcstore.drill.testbed import Testbed
from lrcstore.drill.watch import Watch, present
from lrcstore.models import ClusterStatus, Shard


class Harm:
    def __init__(
        self, testbed: Testbed, client: Client, watch: Watch, fault: Fault, victims: Sequence[str]
    ) -> None:
        self._testbed = testbed
        self._client = client
        self._watch = watch
        self._fault = fault
        self._victims = victims
        self._down: list[str] = []
        self._drained: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.undo()

    def take_down(self) -> None:
        with uninterrupted():
            for node in self._victims:
                self._down.append(node)
                self._testbed.take_down(node, self._fault)

    def wipe(self) -> None:
        with uninterrupted():
            for node in self._victims:
                self._testbed.wipe(node)

    def rot(self, shards: Sequence[Shard], rng: random.Random) -> None:
        for node in self._victims:
            held = [shard for shard in shards if shard.node == node]
            self._testbed.rot(node, {str(shard.file): rng.randint(1, shard.size) for shard in held})

    def start_repair(self) -> None:
        """Spares the gateway its wait for nodes that might come back with their shards."""
        if self._fault.destroys_disks:
            self.undo()
            self._watch.until("a blank node to join", partial(present, nodes=self._victims))
            return
        with uninterrupted():
            for node in self._victims:
                self._drained.append(node)
                self._client.start_drain(node)

    def undo(self) -> None:
        # Callbacks run last to first, and all of them even if one fails.
        with uninterrupted(), ExitStack() as steps:
            while self._drained:
                steps.callback(self._end_drain, self._drained.pop())
            while self._down:
                steps.callback(self._testbed.restore, self._down.pop())

    def _end_drain(self, node: str) -> None:
        def ended(status: ClusterStatus) -> bool:
            # A drained node leaves the list, and cannot be addressed until it reports again.
            if back := present(status, [node]):
                self._client.cancel_drain(node)
            return bool(back)

        self._watch.until(f"{node} to return, to cancel its drain", ended)
