"""What the engine should compute, from galois and from the tables in docs/engine.md."""

import functools
import itertools

import galois
import numpy as np

PLANE = 64
RAW_UNIT = 15 * PLANE
PACKED_UNIT = 16 * PLANE

PAIR_OF_VALUE = [(0, 0), (1, 0), (2, 0), (0, 2), (0, 1), (1, 1), (2, 1), (1, 2)]
NINTH = (2, 2)
VALUE_OF_PAIR = {pair: value for value, pair in enumerate(PAIR_OF_VALUE)} | {NINTH: 3}


def packed_value(trits):
    low, high, last = trits[:2], trits[2:4], trits[4]
    if low == high == NINTH:
        return 216 + last
    if low == NINTH:
        return 224 + 8 * last + VALUE_OF_PAIR[high]
    if high == NINTH:
        return 192 + 8 * last + VALUE_OF_PAIR[low]
    return 64 * last + 8 * VALUE_OF_PAIR[high] + VALUE_OF_PAIR[low]


PACKED_OF_TRITS = {trits: packed_value(trits) for trits in itertools.product(range(3), repeat=5)}
TRITS_OF_PACKED = {value: (2, 2, 2, 2, value % 4 % 3) for value in range(256)} | {
    value: trits for trits, value in PACKED_OF_TRITS.items()
}


def lane_values(data, planes):
    """Every group of planes as 512 integers, the first plane giving the lowest bit."""
    bits = np.unpackbits(np.frombuffer(data, np.uint8), bitorder="little")
    bits = bits.reshape(-1, planes, 8 * PLANE)
    return (bits.astype(int) << np.arange(planes)[:, None]).sum(axis=1)


def from_lane_values(values, planes):
    bits = (values[:, None, :] >> np.arange(planes)[:, None]) & 1
    return np.packbits(bits.astype(np.uint8), bitorder="little").tobytes()


def to_trits(data, raw):
    table = PAIR_OF_VALUE if raw else [TRITS_OF_PACKED[value] for value in range(256)]
    return np.array(table)[lane_values(data, 3 if raw else 8)].transpose(0, 2, 1).ravel()


def from_trits(trits, raw):
    mapping, group, planes = (VALUE_OF_PAIR, 2, 3) if raw else (PACKED_OF_TRITS, 5, 8)
    table = np.zeros((3,) * group, int)
    for key, value in mapping.items():
        table[key] = value
    columns = trits.reshape(-1, group, 8 * PLANE).transpose(1, 0, 2)
    return from_lane_values(table[tuple(columns)], planes)


@functools.cache
def field_tables(q):
    """The addition and multiplication tables of the field."""
    polynomial = {"irreducible_poly": 0x11D, "primitive_element": 2, "verify": False}
    field = galois.GF(q, compile="python-calculate", **(polynomial if q == 256 else {}))
    column, row = field.elements[:, None], field.elements[None, :]
    return np.array(column + row), np.array(column * row)


def combine(q, row, vectors):
    sums, products = field_tables(q)
    total = np.zeros(len(vectors[0]), np.uint8)
    for coefficient, vector in zip(row, vectors, strict=True):
        total = sums[total, products[coefficient][vector]]
    return total


def multiply(q, rows, inputs, raw_inputs=(), raw_outputs=()):
    if q != 3:
        vectors = [np.frombuffer(data, np.uint8) for data in inputs]
        return [combine(256, row, vectors).tobytes() for row in rows]
    vectors = [to_trits(data, index in raw_inputs) for index, data in enumerate(inputs)]
    return [from_trits(combine(3, row, vectors), i in raw_outputs) for i, row in enumerate(rows)]


def shifted_parity(data, slope, word=8):
    k = len(data)
    parity = np.zeros(len(data[0]) + abs(slope) * (k - 1) * word, np.uint8)
    for j, shard in enumerate(data):
        start = word * (slope * j if slope >= 0 else -slope * (k - 1 - j))
        parity[start : start + len(shard)] ^= np.frombuffer(shard, np.uint8)
    return parity.tobytes()
