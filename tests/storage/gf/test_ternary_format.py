"""Parity shards on disk depend on everything here: a failure means old data would be misread."""

import hashlib

import numpy as np

from storage.gf import TERNARY_PACKED_UNIT, TERNARY_RAW_UNIT, Kernel
from tests.storage.gf import reference

PACK = Kernel(3, [[1]], raw_inputs=[0])
UNPACK = Kernel(3, [[1]], raw_outputs=[0])


def apply(kernel, inputs, size):
    output = bytearray(size)
    kernel.run(inputs, [output])
    return bytes(output)


def packed_lanes(values):
    return reference.from_lane_values(np.asarray(values).reshape(-1, 512), 8)


def test_unit_sizes():
    assert (TERNARY_RAW_UNIT, TERNARY_PACKED_UNIT) == (960, 1024)


def test_zero_packs_to_zero(path):
    assert apply(PACK, [bytes(960)], 1024) == bytes(1024)


def test_every_raw_lane_packs_as_specified_and_comes_back(path):
    raw = reference.from_lane_values(np.arange(1 << 15).reshape(-1, 512), 15)
    packed = apply(PACK, [raw], 64 * 1024)
    assert [packed] == reference.multiply(3, [[1]], [raw], raw_inputs=[0])
    assert apply(UNPACK, [packed], len(raw)) == raw


def test_every_pair_of_packed_lanes_adds_and_subtracts_canonically(path):
    inputs = [packed_lanes(values) for values in np.divmod(np.arange(1 << 16), 256)]
    for row in ([1, 1], [1, 2]):
        result = apply(Kernel(3, [row]), inputs, len(inputs[0]))
        assert [result] == reference.multiply(3, [row], inputs)
        assert len(np.unique(reference.lane_values(result, 8))) == 3**5


def test_the_example_in_the_docs(path):
    raw = bytearray(960)
    for plane in (0, 1, 4, 5, 6, 14):
        raw[64 * plane] = 1
    packed = apply(PACK, [raw], 1024)
    assert packed == packed_lanes([115] + [0] * 511 + [64] + [0] * 511)


def test_the_stored_bytes_never_change(path):
    data = [hashlib.shake_256(bytes([j])).digest(4 * 960) for j in range(3)]
    parity = apply(Kernel(3, [[1, 2, 1]], raw_inputs=range(3)), data, 4 * 1024)
    assert hashlib.sha256(parity).hexdigest() == (
        "3a0ecf186007508336e48f1d74f044ac8f657f5042ab3045da0a5001550ff590"
    )
