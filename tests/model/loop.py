"""An event loop with virtual time and no threads, and processes on it that can be killed."""

import asyncio
import contextvars
import itertools
import selectors

_EPOCH = 1_700_000_000

current = contextvars.ContextVar("process", default=None)


class Process:
    """A group of tasks. Once it is dead, nothing that they do reaches a disk or the network."""

    def __init__(self, loop):
        self.loop = loop
        self.alive = True
        self.tasks = set()
        self.awake = asyncio.Event()
        self.awake.set()

    def spawn(self, work):
        context = contextvars.Context()
        context.run(current.set, self)
        return self.loop.create_task(work, context=context)

    def step(self):
        """Called before and after each effect: the places where dying makes a difference."""
        if self.alive:
            self.loop.on_step(self)
        if not self.alive:
            raise asyncio.CancelledError

    def kill(self):
        self.alive = False
        for task in list(self.tasks):
            task.cancel()

    async def bury(self):
        while self.tasks:
            self.kill()
            await asyncio.sleep(0)


class _Task(asyncio.Task):
    """Hashed by age, so that a set of tasks has the same order in every run."""

    def __init__(self, work, number, **options):
        self._number = number
        super().__init__(work, **options)

    def __hash__(self):
        return self._number


class _SkippingSelector(selectors.SelectSelector):
    elapsed = 0.0

    def select(self, timeout=None):
        self.elapsed += timeout
        return []


class VirtualLoop(asyncio.SelectorEventLoop):
    def __init__(self):
        self._clock = _SkippingSelector()
        super().__init__(self._clock)
        self._task_numbers = itertools.count()
        self.on_step = lambda process: None

    def time(self):
        return self._clock.elapsed

    def now(self):
        return _EPOCH + self.time()

    def create_task(self, work, *, context=None, **options):
        task = _Task(work, next(self._task_numbers), loop=self, context=context, **options)
        if process := (current.get() if context is None else context.get(current)):
            process.tasks.add(task)
            task.add_done_callback(process.tasks.discard)
            task.add_done_callback(lambda _: work.close())
        return task

    def run_in_executor(self, executor, function, *args):
        outcome, process = self.create_future(), current.get()
        step = process.step if process else lambda: None

        def run():
            try:
                step()
                result = function(*args)
                step()
            except asyncio.CancelledError:
                outcome.cancel()
            except Exception as error:
                if not outcome.done():
                    outcome.set_exception(error)
            else:
                if not outcome.done():
                    outcome.set_result(result)

        self.call_later(0.001, run)
        return outcome
