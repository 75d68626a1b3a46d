"""Reading a rateless code: ask every node, and stop when the answers have enough rank."""

import asyncio
from collections.abc import Callable, Collection, Coroutine
from contextlib import suppress
from typing import Any

from gateway.runtime import cancel_all
from nodes.errors import NodeError
from storage import Unrecoverable
from storage.stripe import Fetch, Layout, ReadPlan

Fetched = tuple[ReadPlan, list[memoryview]]


async def race(
    layout: Layout,
    span: range,
    usual: ReadPlan,
    positions: Collection[int],
    fetch: Callable[[Fetch], Coroutine[Any, Any, memoryview]],
) -> Fetched | None:
    """Asks `positions` for the columns that `usual` needs. None if their answers do not suffice."""
    low = min(each.offset for each in usual.fetches)
    high = max(each.offset + each.length for each in usual.fetches)
    asked = {asyncio.create_task(fetch(Fetch(at, low, high - low))): at for at in positions}
    arrived: dict[int, memoryview] = {}
    try:
        while asked:
            done, _ = await asyncio.wait(asked, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                position = asked.pop(task)
                with suppress(NodeError):
                    arrived[position] = task.result()
            if len(arrived) < len(usual.fetches):
                continue
            with suppress(Unrecoverable):
                silent = frozenset(layout.stored).difference(arrived)
                plan = layout.plan_read(span.start, span.stop, silent)
                if all(low <= offset <= high - length for _, offset, length in plan.fetches):
                    return plan, [
                        arrived[at][start - low :][:size] for at, start, size in plan.fetches
                    ]
    finally:
        await cancel_all(asked)
    return None
