"""`lrcstore codes`: the families, or what one code really does."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated

import typer
from rich.console import RenderableType

from lrcstore.cli.options import Json
from lrcstore.cli.output import facts, print_json, show, table
from lrcstore.cli.text import count

if TYPE_CHECKING:
    from storage.analysis.profile import Profile
    from storage.analysis.survival import Level

_LONGEST_COUNT = 10**10


def codes(
    spec: Annotated[
        str | None,
        typer.Argument(metavar="[SPEC]", help="A code's name, such as binary-lrc:n=12,r=3,d=4."),
    ] = None,
    as_json: Json = False,
) -> None:
    """List the families of codes, or measure one code."""
    if spec is None:
        _list_families(as_json)
        return
    from storage import parse_code
    from storage.analysis.profile import describe

    profile = describe(parse_code(spec))
    if as_json:
        print_json(profile.to_json())
    else:
        show(*_sections(profile))


def _list_families(as_json: bool) -> None:
    from storage.codes.registry import FAMILIES

    if as_json:
        listed = [
            {
                "name": family.name,
                "aliases": family.aliases,
                "summary": family.summary,
                "parameters": list(family.parameters),
                "examples": family.example_specs,
            }
            for family in FAMILIES
        ]
        print_json({"families": listed})
        return
    rows = [(", ".join((f.name, *f.aliases)), f.example_specs[0], f.summary) for f in FAMILIES]
    listing = table(("Family", "Example", "What it is"), rows)
    listing.columns[1].no_wrap = True
    show(listing, "`lrcstore codes SPEC` measures one, and `lrcstore choose` ranks them.")


def _sections(profile: "Profile") -> Iterator[RenderableType]:
    yield facts(_facts(profile))
    if profile.tiers:
        yield table(("Tier", ">Pieces", ">Separation", "Survives"), _tiers(profile))
    if bounds := list(_bounds(profile)):
        yield table(("Bound", "Among", "Allows", ">Gap"), bounds)
    yield table(("Lost", ">Patterns", ">Fatal", ">Survived", ">Repair reads"), _losses(profile))
    if not all([row.exact for row in profile.survival] + [r.exact for r in profile.repair_reads]):
        yield "~ marks an estimate from a sample. All other figures are exact."


def _facts(profile: "Profile") -> list[tuple[str, object]]:
    code, (d, d_is_exact), r = profile.code, profile.distance, profile.locality
    survives = f"survives any {count(d - 1, 'loss', 'losses')}" if d > 1 else "a loss can be fatal"
    locality = None
    if r:
        locality = (
            f"r {'=' if r.exact else '<='} {r.value}: any shard follows from "
            f"{count(r.value, 'other')}{'' if r.exact else ' (an upper bound)'}"
        )
    distance = f"d = {d}: {survives}" if d_is_exact else f"d >= {d}: {survives} (a lower bound)"
    pieces = f", each of {code.pieces_per_shard} pieces" if code.pieces_per_shard > 1 else ""
    separations = ", ".join(str(tier.separation) for tier in profile.tiers)
    groups = " ".join(f"{{{','.join(map(str, group))}}}" for group in code.repair_groups)
    return [
        ("Code", code.spec),
        ("Shards", f"n = {code.n} for k = {code.k} of data, over GF({code.q}){pieces}"),
        ("Overhead", f"{code.overhead:.3f}x"),
        ("Distance", distance),
        ("Separation", f"({separations}), the head first" if separations else None),
        ("Locality", locality),
        ("Repair groups", groups or None),
    ]


def _tiers(profile: "Profile") -> Iterator[tuple[object, ...]]:
    for number, (pieces, separation, fatal) in enumerate(profile.tiers, start=1):
        patterns = math.comb(profile.code.n, separation)
        survives = (
            f"any {count(separation - 1, 'loss', 'losses')}, and all but {_number(fatal)} of the "
            f"{_number(patterns)} ways to lose {separation}"
        )
        yield number, pieces, separation, survives


def _bounds(profile: "Profile") -> Iterator[tuple[object, ...]]:
    for name, shortest, gap in profile.length_bounds:
        yield name, "binary linear with these tiers", f"n >= {shortest}", gap or "met"
    for equation, among, parameter, limit, gap in profile.bounds:
        yield f"({equation})", among, f"{parameter} <= {limit}", gap or "met"


def _losses(profile: "Profile") -> Iterator[tuple[str, ...]]:
    """A row for each number of losses, but only one for a run in which nothing happens."""
    reads = {r.losses: _marked(f"{r.mean:.2f}", r.exact) for r in profile.repair_reads}
    harmless = range(len(reads) + 1, profile.distance.value)
    for level in profile.survival[1:]:
        if len(harmless) > 1 and level.losses in harmless:
            if level.losses == harmless[0]:
                yield f"{harmless[0]} to {harmless[-1]}", "", "0", "100%", ""
            continue
        yield (
            str(level.losses),
            _number(level.patterns),
            _number(level.fatal) if level.exact else f"~{_rounded(level.fatal)}",
            _marked(_percent_survived(level), level.exact),
            reads.get(level.losses, ""),
        )


def _marked(figure: str, exact: bool) -> str:
    return figure if exact else f"~{figure}"


def _number(value: int) -> str:
    return f"{value:,}" if value < _LONGEST_COUNT else f"{value:.1e}"


def _rounded(estimate: int) -> str:
    return _number(round(estimate, 2 - len(str(estimate))))


def _percent_survived(level: "Level") -> str:
    """Never rounded to all or to none."""
    if level.fatal in (0, level.patterns):
        return f"{level.survived:.0%}"
    for digits in range(2, 8):
        if 0 < round(100 * level.survived, digits - 1) < 100:
            return f"{level.survived:.{digits}%}"
    return ">99.999999%" if level.survived > 0.5 else "<0.000001%"
