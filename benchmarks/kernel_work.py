"""The work that the kernel benchmark times, with matrices from the store's own codes."""

import ctypes
import functools
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from benchmarks import isal
from storage import gf, parse_code
from storage.linear.code import LinearCode
from storage.matrix_plan import MatrixPlan, Transform


class Job(NamedTuple):
    """One call over reused buffers, and the bytes that it is credited with."""

    run: Callable[[], object]
    credit: int


class Contest(NamedTuple):
    ours: Job
    isal: Job
    memcpy: Job


@dataclass(frozen=True)
class Work:
    name: str
    target: float | None
    """The least ratio to ISA-L that we accept at 64 KiB and 1 MiB."""
    peer: Transform
    """What ISA-L runs."""
    ours: Callable[[list[memoryview], list[memoryview]], Job]
    """Makes our job from the buffers that ISA-L gets."""
    read_share: float = 1.0
    """The part of ISA-L's inputs that we read."""

    def contest(self, shard_size: int) -> Contest:
        inputs = _shards(len(self.peer.rows[0]), shard_size)
        outputs = _shards(len(self.peer.rows), shard_size)
        credit = _credit(inputs, outputs)
        peer = Job(isal.prepare(self.peer.rows, inputs, outputs), credit)
        ours = self.ours(inputs, outputs)
        traffic = round(len(inputs) * self.read_share + len(outputs)) * shard_size
        source, target = _shards(2, traffic // 2)
        copy = _copying(source, target)
        return Contest(ours, peer, Job(copy, credit))


def all_work() -> list[Work]:
    encode = _encoding("rs:n=14,k=10")
    decode = _rebuilding("rs:n=14,k=10", 4)
    binary = "binary-lrc:n=12,r=3,d=4"
    local = _rebuilding(binary, 1)
    ternary = _encoding("ternary-lrc:n=12,r=2")
    rebuild = _rebuilding("rs:n=14,k=10", 1)
    return [
        Work("GF(256) 10+4 encode", 1.1, encode, _matrix(encode)),
        Work("GF(256) 10+4 decode of 4", 1.1, decode, _matrix(decode)),
        Work("Binary (12,7) encode", 1.5, _encoding("rs:n=12,k=7"), _matrix(_encoding(binary))),
        Work("Local repair from 3", 3.0, rebuild, _matrix(local), len(local.rows[0]) / 10),
        Work("Ternary (12,5) encode", 0.1, _encoding("rs:n=12,k=5"), _matrix(ternary)),
        Work("Shift-XOR 10+4 encode", None, encode, _shift_xor_encoding),
        Work("Shift-XOR 10+4 decode of 4", None, decode, _shift_xor_solving),
    ]


def _shards(count: int, size: int) -> list[memoryview]:
    noise = random.Random(size).randbytes(size)
    shards = [gf.allocate(size) for _ in range(count)]
    for turn, shard in enumerate(shards):
        shard[:] = noise[turn:] + noise[:turn]
    return shards


def _copying(source: memoryview, target: memoryview) -> Callable[[], object]:
    """memcpy through ctypes, which releases the GIL as the other contenders do."""
    into, out_of = (ctypes.byref(ctypes.c_char.from_buffer(view)) for view in (target, source))
    return functools.partial(ctypes.memmove, into, out_of, len(source))


def _credit(inputs: Sequence[memoryview], outputs: Sequence[memoryview]) -> int:
    """The repair of one shard counts the bytes rebuilt; other work counts the stripe's data."""
    return sum(map(len, outputs if len(outputs) == 1 else inputs))


def _linear(spec: str) -> LinearCode:
    code = parse_code(spec)
    if not isinstance(code, LinearCode):
        raise TypeError(f"{spec} has no matrix")
    return code


def _encoding(spec: str) -> Transform:
    code = _linear(spec)
    parities = [at for at in range(code.n) if at not in code.data_positions]
    rows = tuple(bytes(code.generator[:, at].tolist()) for at in parities)
    return Transform(code.q, rows, raw_inputs=tuple(range(code.k)))


def _rebuilding(spec: str, losses: int) -> Transform:
    code = _linear(spec)
    lost = frozenset(at for at in code.data_positions[:losses] if at is not None)
    plan = code.layout(code.stripe_capacity(1 << 20)).plan_repair(lost, lost)
    if not isinstance(plan, MatrixPlan):
        raise TypeError(f"{spec} is not repaired by a matrix")
    return plan.transform


def _matrix(transform: Transform) -> Callable[[list[memoryview], list[memoryview]], Job]:
    kernel = gf.Kernel(transform.q, transform.rows, raw_inputs=transform.raw_inputs)

    def job(inputs: list[memoryview], outputs: list[memoryview]) -> Job:
        size = len(inputs[0])
        if transform.q == 3:
            size = size // gf.TERNARY_PACKED_UNIT * gf.TERNARY_RAW_UNIT
        inputs = [shard[:size] for shard in inputs[: len(transform.rows[0])]]
        return Job(functools.partial(kernel.run, inputs, outputs), _credit(inputs, outputs))

    return job


_SLOPES = (0, 1, -1, 2)


def _parities(data: Sequence[memoryview]) -> list[memoryview]:
    sizes = (gf.shift_xor_parity_size(len(data[0]), len(data), slope) for slope in _SLOPES)
    return [_shards(1, size)[0] for size in sizes]


def _shift_xor_encoding(inputs: list[memoryview], outputs: list[memoryview]) -> Job:
    run = functools.partial(gf.shift_xor_encode, inputs, _SLOPES, _parities(inputs))
    return Job(run, _credit(inputs, outputs))


def _shift_xor_solving(inputs: list[memoryview], outputs: list[memoryview]) -> Job:
    survivors = [None if j < len(outputs) else shard for j, shard in enumerate(inputs)]
    run = functools.partial(gf.shift_xor_solve, survivors, _SLOPES, _parities(inputs), outputs)
    return Job(run, _credit(inputs, outputs))
