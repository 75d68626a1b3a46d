"""Seeded jobs with their right answers, shared by every way of running a path."""

import functools
import random
from dataclasses import dataclass

from tests.storage.gf import reference

# Either side of every vector and tile width, and long enough for several strides.
BYTE_LENGTHS = (0, 1, 15, 16, 17, 31, 33, 63, 64, 65, 127, 129, 255, 256, 257, 1000, 4099)


@dataclass
class Case:
    q: int
    rows: list[list[int]]
    inputs: list[bytes]
    raw_inputs: frozenset[int] = frozenset()
    raw_outputs: frozenset[int] = frozenset()

    @functools.cached_property
    def expected(self):
        return reference.multiply(self.q, self.rows, self.inputs, self.raw_inputs, self.raw_outputs)

    def __str__(self):
        return f"GF({self.q}), {len(self.rows)}x{len(self.inputs)}, {len(self.inputs[0])} bytes"


def random_case(rng, q, height, width, units, *, below=None, density=1.0):
    rows = [
        [rng.randrange(below or q) if rng.random() < density else 0 for _ in range(width)]
        for _ in range(height)
    ]
    if q != 3:
        return Case(q, rows, [rng.randbytes(units) for _ in range(width)])
    raw_inputs = frozenset(j for j in range(width) if rng.random() < 0.5)
    raw_outputs = frozenset(i for i in range(height) if rng.random() < 0.5)
    sizes = (reference.RAW_UNIT if j in raw_inputs else reference.PACKED_UNIT for j in range(width))
    return Case(q, rows, [rng.randbytes(units * size) for size in sizes], raw_inputs, raw_outputs)


@functools.cache
def cases_for(q):
    rng = random.Random(q)
    lengths = (0, 1, 3) if q == 3 else BYTE_LENGTHS
    cases = [
        random_case(rng, q, height, rng.randint(1, 12), length, density=rng.choice((0.2, 1, 1)))
        for height in (*range(1, 10), 17)
        for length in lengths
    ]
    short, long = (1, 40) if q == 3 else (70, 90_113)
    cases += [
        random_case(rng, q, 3, 4, short, density=0),
        random_case(rng, q, 2, 1024, short),
        random_case(rng, q, 1024, 2, short),
        random_case(rng, q, 4, 10, long),
        random_case(rng, q, 11, 11, long),
    ]
    if q == 256:
        every_product = Case(q, [[factor] for factor in range(256)], [bytes(range(256))])
        cases += [every_product, random_case(rng, q, 5, 7, 1000, below=2)]
    return cases
