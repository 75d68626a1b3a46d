"""Codes with unequal error protection: a profile, a construction, a design, or given columns."""

import re

from storage.code import Code
from storage.codes.family import Family
from storage.errors import CodeError
from storage.linear.code import LinearCode
from storage.tiered.catalogue import CONSTRUCTIONS, PROFILES, Entry
from storage.tiered.design import design
from storage.tiered.generator import from_columns, most_systematic, tiered_code

__all__ = ["FAMILY"]


def _build(
    spec: str,
    *,
    profile: str | None = None,
    construction: str | None = None,
    n: int | None = None,
    losses: str | None = None,
    pieces: str | None = None,
    columns: str | None = None,
) -> Code:
    sizes = None if pieces is None else _numbers("pieces", pieces)
    match profile, construction, losses, columns:
        case str(name), None, None, None if n is None and sizes is None:
            if name not in PROFILES:
                raise CodeError(f"profile must be one of {', '.join(PROFILES)}")
            return tiered_code(spec, PROFILES[name].build(), PROFILES[name].distance)
        case None, str(name), None, None:
            entry = _entry(name, n, sizes)
            return tiered_code(spec, most_systematic(entry.build()), entry.distance)
        case None, None, str(listed), None if n is None:
            return _designed(spec, _numbers("losses", listed), sizes)
        case None, None, None, str(listed) if n is None and sizes:
            return _given(spec, _numbers("columns", listed), sizes)
    raise CodeError(
        "it takes a profile; or a construction with n or pieces; or pieces with losses or columns"
    )


def _numbers(key: str, text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"[0-9]+(-[0-9]+)*", text):
        raise CodeError(f"{key} must be whole numbers joined by dashes, as in 4-2")
    return tuple(map(int, text.split("-")))


def _entry(construction: str, n: int | None, pieces: tuple[int, ...] | None) -> Entry:
    if construction not in CONSTRUCTIONS:
        raise CodeError(f"construction must be one of {', '.join(CONSTRUCTIONS)}")
    entries = CONSTRUCTIONS[construction]
    for entry in entries:
        if n in (None, entry.n) and pieces in (None, entry.pieces):
            return entry
    shapes = ", ".join(f"{e.n} ({e.pieces[0]}-{e.pieces[1]})" for e in entries)
    raise CodeError(f"its lengths, with their pieces, are {shapes}")


def _designed(spec: str, losses: tuple[int, ...], pieces: tuple[int, ...] | None) -> Code:
    code, is_shortest = design(losses, pieces)
    if not is_shortest:
        # What a name means must not depend on how busy the machine was.
        raise CodeError(f"time ran out in the search for the shortest; the best was {code.spec}")
    return LinearCode(spec, code.field, code.generator, tiers=code.tiers)


def _given(spec: str, columns: tuple[int, ...], pieces: tuple[int, ...]) -> Code:
    if min(pieces) < 1 or sum(pieces) > len(columns):
        raise CodeError("every tier needs a piece, and every piece a column")
    if not all(0 < column < 2 ** sum(pieces) for column in columns):
        raise CodeError(f"a column of {sum(pieces)} pieces is from 1 to {2 ** sum(pieces) - 1}")
    return tiered_code(spec, from_columns(columns, pieces))


FAMILY = Family(
    name="uep",
    summary="XOR only and tiered: an object's head survives more losses than its body",
    build=_build,
    examples=(
        "profile=u21",
        "profile=u10",
        "profile=u15",
        "construction=parity,n=15,pieces=1-8",
        "construction=x,n=14",
        "construction=x4,n=14",
        "construction=cyclic,n=15",
    ),
)
