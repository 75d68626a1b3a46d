"""Ways to spoil bytes and JSON."""

import copy

EDGES = (0, 1, 2, 3, 255, 256, 257, 32_768, 2**24, 2**31 - 1, 2**32 - 1, 2**63, 2**64 - 1)
JUNK = (None, True, -1, 1.5, float("nan"), 2**70, "", "ff", "-1", "é\0", [], [[]], [None], {})


def spoil_bytes(rng, content):
    at = rng.randrange(rng.choice((72, 1000, len(content))))
    before, after = content[:at], content[at:]
    return rng.choice(
        (
            before,
            before + rng.randbytes(1) + after[1:],
            before + rng.randbytes(8) + after,
            before + after[rng.randrange(1, 64) :],
            before + rng.choice(EDGES).to_bytes(8, "little") + after[8:],
        )
    )


def spoil_json(rng, value):
    """A copy with one change somewhere inside, most often a plausible one."""
    if rng.random() < 0.05:
        return rng.choice(JUNK)
    if isinstance(value, dict | list) and value:
        value = copy.copy(value)
        places = list(value) if isinstance(value, dict) else range(len(value))
        at, chance = rng.choice(places), rng.random()
        if chance < 0.07:
            del value[at]
        elif chance < 0.14:
            value[at] = value[rng.choice(places)]
        elif chance < 0.25 and isinstance(value, list):
            value.append(spoil_json(rng, value[at]))
        else:
            value[at] = spoil_json(rng, value[at])
        return value
    if isinstance(value, bool):
        return not value
    if isinstance(value, int):
        return rng.choice((value - 1, value + 1, value * 2, value // 2, rng.choice(EDGES)))
    if isinstance(value, str):
        at = rng.randrange(len(value) + 1)
        return value[:at] + rng.choice("0001112f") + value[at + rng.choice((0, 1, 1, 1)) :]
    return rng.choice(JUNK)
