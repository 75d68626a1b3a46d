"""The families by name, and the parser of `family:key=value,...`."""

import difflib
from collections.abc import Iterable
from functools import lru_cache

from storage.code import Code
from storage.codes import (
    azure_lrc,
    bch,
    binary_lrc,
    cauchy,
    cyclic_lrc,
    cyclic_mds,
    golay,
    grp_ldpc,
    hamming,
    rateless,
    replica,
    ternary_lrc,
    triangular,
    uep,
)
from storage.codes.family import Arguments, Family
from storage.errors import CodeError
from storage.limits import MAX_SHARDS

__all__ = ["FAMILIES", "parse_code"]

FAMILIES: tuple[Family, ...] = (
    binary_lrc.FAMILY,
    ternary_lrc.FAMILY,
    cyclic_mds.FAMILY,
    cyclic_lrc.FAMILY,
    azure_lrc.FAMILY,
    golay.FAMILY,
    hamming.FAMILY,
    bch.FAMILY,
    replica.FAMILY,
    cauchy.FAMILY,
    rateless.RANDOM,
    rateless.MICRO_RANDOM,
    rateless.STEPPING_RANDOM,
    triangular.FAMILY,
    uep.FAMILY,
    grp_ldpc.FAMILY,
)

_BY_NAME = {name: family for family in FAMILIES for name in (family.name, *family.aliases)}
_MAX_SPEC_LENGTH = 200
_MAX_SUGGESTIONS = 4


@lru_cache(maxsize=256)
def parse_code(spec: str) -> Code:
    """Build the code of this name. Letter case, spaces and the order of keys do not matter.

    Raises CodeError, with the nearest possible names, if there is no such code.
    """
    if len(spec) > _MAX_SPEC_LENGTH:
        raise CodeError(f"a code's name has at most {_MAX_SPEC_LENGTH} characters")
    text = "".join(spec.lower().split())
    name, _, listed = text.partition(":")
    family = _family(name)
    try:
        arguments = family.bind(_key_values(listed))
    except CodeError as error:
        raise _refusal(text, error, family.example_specs[:1]) from None
    try:
        return _construct(family.name, tuple(arguments.items()))
    except CodeError as error:
        raise _refusal(text, error, _nearest(family, arguments)) from None


@lru_cache(maxsize=256)
def _construct(name: str, arguments: tuple[tuple[str, int | str], ...]) -> Code:
    """All spellings of a name share one code object, and so its cached plans."""
    return _BY_NAME[name].construct(dict(arguments))


def _family(name: str) -> Family:
    if name in _BY_NAME:
        return _BY_NAME[name]
    close = difflib.get_close_matches(name, _BY_NAME, n=2)
    hint = f"try {' or '.join(_BY_NAME[c].example_specs[0] for c in close)}; " if close else ""
    raise CodeError(f"unknown code family {name!r}: {hint}the families are {', '.join(_BY_NAME)}")


def _key_values(listed: str) -> dict[str, str]:
    given: dict[str, str] = {}
    for item in filter(None, listed.split(",")):
        key, _, value = item.partition("=")
        if not key or not value:
            raise CodeError(f"{item!r} is not of the form key=value")
        if key in given:
            raise CodeError(f"{key} is given twice")
        given[key] = value
    return given


def _refusal(text: str, reason: CodeError, suggestions: Iterable[str]) -> CodeError:
    return CodeError(f"no code {text!r}: {reason}; try {' or '.join(suggestions)}")


def _nearest(family: Family, arguments: Arguments) -> list[str]:
    """Possible names that differ in one number, the closest first; failing that, an example."""
    numbers = {key: min(v, MAX_SHARDS) for key, v in arguments.items() if isinstance(v, int)}
    found: dict[str, int] = {}
    too_large = {key: value for key, value in numbers.items() if value != arguments[key]}
    for key, value in (too_large or numbers).items():
        for direction in (range(value, 0, -1), range(value + 1, MAX_SHARDS + 1)):
            for other in direction:
                candidate = arguments | numbers | {key: other}
                if _exists(family, candidate):
                    found[family.spec(candidate)] = abs(other - value)
                    break
    return sorted(found, key=found.__getitem__)[:_MAX_SUGGESTIONS] or [family.example_specs[0]]


def _exists(family: Family, arguments: Arguments) -> bool:
    try:
        family.construct(arguments)
    except CodeError:
        return False
    return True
