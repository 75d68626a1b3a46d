"""Calls every C entry point with seeded sense and nonsense: fuzz.py LIBRARY ROUNDS [SEED].

It goes beneath the checks made in Python. Run it on a build with sanitizers, as
test_sanitizers.py does; each buffer ends where its allocation does, so one byte too far is seen.
"""

import array
import collections
import ctypes
import importlib.util
import json
import random
import sys

REFUSALS = (TypeError, ValueError, OverflowError, MemoryError)
JUNK = (None, "text", 1.5, -1, 1 << 62, 1 << 70, b"", [], [None], memoryview(bytes(16))[::2])


def exact_buffer(rng, size):
    skip = rng.choice((0, rng.randrange(64)))
    block = (ctypes.c_char * (skip + size)).from_buffer_copy(rng.randbytes(skip + size))
    return memoryview(block).cast("B")[skip:] if size else bytearray()


def some_count(rng):
    return rng.choice((0, 1, 2, rng.randrange(10), rng.randrange(20)))


def spoil(rng, arguments):
    """Leaves most calls whole, and breaks one argument of the others."""
    if rng.random() < 0.7:
        return arguments
    arguments, at = list(arguments), rng.randrange(len(arguments))
    value = arguments[at]
    if isinstance(value, list) and value and rng.random() < 0.8:
        kept, other = (
            value[1:],
            rng.choice(rng.choice([a for a in arguments if type(a) is list and a])),
        )
        extra = rng.choice(([], [other], [other[1:]], [bytes(other)], [rng.choice(JUNK)], value))
        arguments[at] = rng.sample(kept + extra, len(kept + extra))
    elif isinstance(value, bytes) and rng.random() < 0.8:
        arguments[at] = rng.choice((value[1:], value + b"\1", rng.randbytes(len(value))))
    elif isinstance(value, int) and rng.random() < 0.5:
        arguments[at] = value + rng.choice((-1, 1, 4096))
    else:
        arguments[at] = rng.choice(JUNK)
    return arguments


def on_every_path(engine, rng, function, arguments):
    """The paths must agree, whatever the outputs held before."""
    results = set()
    for name in engine.available_paths():
        engine.activate_path(name)
        function(*arguments)
        results.add(tuple(map(bytes, arguments[1])))
        for output in arguments[1]:
            output[:] = rng.randbytes(len(output))
    if len(results) != 1:
        raise AssertionError("the paths disagree")


def fuzz_program(engine, rng):
    q, height, width = rng.choice((2, 3, 256)), some_count(rng), some_count(rng)
    below = rng.choice((1, 2, q, q))
    matrix = bytes(rng.randrange(below) for _ in range(height * width))
    raw = bytes(rng.choice((0, 0, 1, 255)) for _ in range(width + height))
    program = engine.Program(*spoil(rng, (q, height, width, matrix, raw)))
    if q == 3:
        units = rng.randrange(3)
        sizes = [units * (960 if flag else 1024) for flag in raw]
    else:
        sizes = [rng.randrange(rng.choices((70, 600, 70_000), (100, 100, 1))[0])] * len(raw)
    operands = [exact_buffer(rng, size) for size in sizes]
    on_every_path(engine, rng, program.run, spoil(rng, (operands[:width], operands[width:])))


def word_buffers(rng):
    words = rng.choices((3, 40, 300, 5000), (30, 30, 30, 1))[0]
    return [exact_buffer(rng, 8 * rng.randint(words // 2, words)) for _ in range(some_count(rng))]


def some_shifts(rng, count):
    extremes = (-(2**31), 2**31 - 1)
    reach = rng.choice((1, 10, 400))
    shifts = (
        rng.choice(extremes) if rng.random() < 0.03 else rng.randint(-reach, reach)
        for _ in range(count)
    )
    return array.array("i", shifts).tobytes()


def fuzz_shift_xor(engine, rng):
    inputs, outputs = word_buffers(rng), word_buffers(rng)
    shifts = some_shifts(rng, len(inputs) * len(outputs))
    on_every_path(engine, rng, engine.shift_xor, spoil(rng, (inputs, outputs, shifts)))


def fuzz_substitute(engine, rng):
    outputs = word_buffers(rng)
    engine.substitute(*spoil(rng, (outputs, some_shifts(rng, len(outputs) ** 2))))


def fuzz_allocate(engine, rng):
    view = engine.allocate(*spoil(rng, [rng.randrange(2000)]))
    view[:] = bytes(len(view))


def fuzz_settings(engine, rng):
    engine.keep_freed_memory(*spoil(rng, [rng.randrange(1 << 40)]))
    engine.activate_path(*spoil(rng, [engine.active_path()]))


TARGETS = (fuzz_program, fuzz_shift_xor, fuzz_substitute, fuzz_allocate, fuzz_settings)


def main(library, rounds, seed="0"):
    spec = importlib.util.spec_from_file_location("_engine", library)
    engine = importlib.util.module_from_spec(spec)
    rng, outcomes = random.Random(int(seed)), collections.Counter()
    for target in rng.choices(TARGETS, (10, 4, 2, 1, 1), k=int(rounds)):
        try:
            target(engine, rng)
        except REFUSALS:
            outcomes[f"{target.__name__} refused"] += 1
        else:
            outcomes[f"{target.__name__} ran"] += 1
    print(json.dumps(outcomes))


if __name__ == "__main__":
    main(*sys.argv[1:])
