import array
import mmap
import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from storage.gf import Kernel, allocate
from tests.storage.gf.cases import cases_for, random_case

GUARD = b"\xa5"


def placed(content, misalignment):
    """The content at a chosen distance from a 64-byte boundary, and its block of guard bytes."""
    start = 64 + misalignment
    block = allocate(start + len(content) + 64)
    block[:] = GUARD * start + content + GUARD * 64
    return block[start : start + len(content)], block


def kernel_for(case):
    return Kernel(case.q, case.rows, raw_inputs=case.raw_inputs, raw_outputs=case.raw_outputs)


@pytest.mark.parametrize("q", [2, 3, 256])
def test_matches_galois_at_odd_lengths_and_alignments(path, q):
    rng = random.Random(1)
    for case in cases_for(q):
        inputs = [placed(data, rng.randrange(64))[0] for data in case.inputs]
        outputs = [placed(GUARD * len(data), rng.randrange(64)) for data in case.expected]
        kernel_for(case).run(inputs, [view for view, _ in outputs])
        for (view, block), expected in zip(outputs, case.expected, strict=True):
            assert bytes(view) == expected, str(case)
            assert bytes(block).strip(GUARD) == expected.strip(GUARD), f"{case}: wrote outside"
        assert [bytes(view) for view in inputs] == case.inputs


def test_the_polynomial_is_0x11d():
    output = bytearray(1)
    Kernel(256, [[2]]).run([b"\x80"], [output])
    assert output == b"\x1d"


def test_takes_any_contiguous_buffer():
    inputs = [b"\x01" * 8, array.array("I", [0x02020202] * 2), np.full((2, 4), 4, np.uint8)]
    with mmap.mmap(-1, 8) as mapped:
        outputs = (mapped, np.zeros(1, np.uint64))
        Kernel(2, [[1, 1, 1], [0, 1, 1]]).run(inputs=inputs, outputs=outputs)
        assert [bytes(output) for output in outputs] == [b"\x07" * 8, b"\x06" * 8]


def test_takes_the_values_of_an_array_of_wide_integers():
    output = bytearray(1)
    Kernel(256, np.array([[3, 1]], np.int64)).run([b"\x02", b"\x10"], [output])
    assert output == b"\x16"


def test_inputs_may_repeat_and_outputs_may_touch():
    block = memoryview(bytearray(b"ab...."))
    Kernel(2, [[1, 0], [1, 1]]).run([block[:2], block[:2]], [block[2:4], block[4:]])
    assert block == b"abab\0\0"


@pytest.mark.parametrize(("q", "size"), [(2, 100), (3, 1024), (256, 100)])
def test_a_sum_of_nothing_is_zero(path, q, size):
    output = bytearray(b"x" * size)
    Kernel(q, [[]]).run([], [output])
    assert output == bytes(size)


def test_later_changes_to_the_rows_do_not_reach_the_kernel():
    rows, output = [[1]], bytearray(1)
    kernel = Kernel(2, rows)
    rows[0][0] = 0
    kernel.run([b"x"], [output])
    assert output == b"x"


@pytest.mark.parametrize("q", [3, 256])
def test_threads_share_one_kernel(q):
    case = random_case(random.Random(2), q, 4, 6, 50 if q == 3 else 50_000)
    kernel = kernel_for(case)

    def run(_):
        outputs = [bytearray(len(data)) for data in case.expected]
        kernel.run(case.inputs, outputs)
        return outputs == case.expected

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(run, range(200)))


def test_other_threads_run_during_a_large_call():
    kernel, data, output = Kernel(256, [[7]]), bytes(1 << 20), bytearray(1 << 20)
    go, ran = threading.Event(), threading.Event()
    other = threading.Thread(target=lambda: go.wait() and ran.set())
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1000)  # from here on the GIL changes hands only when it is given up
    try:
        other.start()
        go.set()
        ran_meanwhile = any(kernel.run([data], [output]) or ran.is_set() for _ in range(20_000))
    finally:
        sys.setswitchinterval(interval)
        other.join()
    assert ran_meanwhile


@pytest.mark.parametrize(
    ("q", "rows", "options", "message"),
    [
        (4, [[1]], {}, "q must be 2, 3 or 256, not 4"),
        (2, [[1, 0], [0, 2]], {}, r"row 1 holds 2, which is not in GF\(2\)"),
        (3, [[-1]], {}, r"row 0 holds -1, which is not in GF\(3\)"),
        (256, [[256]], {}, r"row 0 holds 256, which is not in GF\(256\)"),
        (2, [[1, 0], [1]], {}, "row 1 has 1 coefficients, but row 0 has 2"),
        (2, [[1] * 4097], {}, "at most 4096 rows and columns"),
        (3, [[1, 1]], {"raw_inputs": [2]}, "raw_inputs names input 2, but there are 2"),
        (3, [[1, 1]], {"raw_outputs": [-1]}, "raw_outputs names output -1"),
    ],
)
def test_refuses_a_bad_matrix(q, rows, options, message):
    with pytest.raises(ValueError, match=message):
        Kernel(q, rows, **options)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda a, b, c: ([a, a], [b, c]),
            ValueError,
            "expected 1 inputs and 2 outputs, got 2 and",
        ),
        (lambda a, b, c: ([a], [b]), ValueError, "expected 1 inputs and 2 outputs, got 1 and 1"),
        (lambda a, b, c: ([a], [b, c[1:]]), ValueError, "output 1 has 7 bytes, but needs 8"),
        (lambda a, b, c: ([a], [b, bytes(8)]), TypeError, "output 1 is not a writable"),
        (lambda a, b, c: ([a], [b, c[::-1]]), TypeError, "output 1 is not a writable contiguous"),
        (lambda a, b, c: ([a[::-1]], [b, c]), TypeError, "input 0 is not a contiguous buffer"),
        (lambda a, b, c: ([None], [b, c]), TypeError, "input 0 is not a contiguous buffer"),
        (lambda a, b, c: (None, [b, c]), TypeError, "not iterable"),
        (lambda a, b, c: ([a], [b, a]), ValueError, "output 1 overlaps input 0"),
        (lambda a, b, c: ([a[:4]], [b[:4], b[3:7]]), ValueError, "output 1 overlaps output 0"),
    ],
)
def test_refuses_bad_buffers_and_writes_nothing(call, error, message):
    views = [memoryview(bytearray(letter * 8)) for letter in (b"a", b"b", b"c")]
    with pytest.raises(error, match=message):
        Kernel(2, [[1], [1]]).run(*call(*views))
    assert views == [b"a" * 8, b"b" * 8, b"c" * 8]


@pytest.mark.parametrize(
    ("raw_size", "packed_size", "message"),
    [
        (1024, 1024, "input 0 has 1024 bytes, which is not a multiple of 960"),
        (960, 960, "output 0 has 960 bytes, which is not a multiple of 1024"),
        (15360, 15360, "output 0 has 15360 bytes, but needs 16384"),
    ],
)
def test_refuses_ternary_operands_of_unequal_units(raw_size, packed_size, message):
    with pytest.raises(ValueError, match=message):
        Kernel(3, [[1]], raw_inputs=[0]).run([bytes(raw_size)], [bytearray(packed_size)])


def test_gives_its_buffers_back_after_success_and_failure():
    data, output = bytearray(b"x"), bytearray(1)
    kernel = Kernel(2, [[1]])
    kernel.run([data], [output])
    for outputs in ([output, None], [output, output], [output, bytearray(1)]):
        with pytest.raises((TypeError, ValueError)):
            kernel.run([data], outputs)
    data += output  # a bytearray that is still lent out cannot be resized
    output += data
    assert output == b"xxx"
