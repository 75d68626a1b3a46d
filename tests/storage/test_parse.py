import re

import pytest

from storage import CodeError, parse_code
from storage.codes.registry import FAMILIES


def test_spellings_of_one_name_give_one_code():
    code = parse_code("cyclic-mds:n=14,k=10")
    assert parse_code(" RS : k=10, N=014 ") is code
    assert (code.spec, code.family) == ("cyclic-mds:n=14,k=10", "cyclic-mds")
    assert parse_code("binary-lrc:r=3,n=12").spec == "binary-lrc:n=12,r=3,d=4"


@pytest.mark.parametrize("spec", [spec for family in FAMILIES for spec in family.example_specs])
def test_a_canonical_name_parses_to_itself(spec):
    canonical = parse_code(spec).spec
    assert parse_code(canonical).spec == canonical


@pytest.mark.parametrize(
    ("spec", "reason", "suggestion"),
    [
        ("binary-lrc:n=13,r=3,d=4", "n", "binary-lrc:n=12,r=3,d=4"),
        ("rs:n=10,k=10", "k < n", "cyclic-mds:n=10,k=9"),
        ("rs:n=1000000000,k=250", "at most 256", "cyclic-mds:n=255,k=250"),
        ("rs:n=14", "k is missing", "cyclic-mds:n=14,k=10"),
        ("rs:n=14,k=10,x=1", "not x", "cyclic-mds:n=14,k=10"),
        ("rs:n=14,k=-1", "whole number", "cyclic-mds:n=14,k=10"),
        ("rs:n=14,k=１", "whole number", "cyclic-mds:n=14,k=10"),
        ("rs:n=14,n=15", "twice", "cyclic-mds:n=14,k=10"),
        ("rs:14,10", "key=value", "cyclic-mds:n=14,k=10"),
        ("cyclic-lrc:n=14,k=9,r=4", "one of", "cyclic-lrc:n=15,k=9,r=4"),
        ("ternary-lrc:n=12,r=5", "2 or 3", "ternary-lrc:n=12,r=3"),
        ("golay:n=22", "23, 24", "golay:n=23"),
        ("hamming:n=8", "one of", "hamming:n=7"),
        ("bch:n=15,k=8", "11, 7, 5, 1", "bch:n=15,k=7"),
        ("replica:n=0", "at least 1", "replica:n=1"),
    ],
)
def test_a_refusal_gives_the_reason_and_names_that_work(spec, reason, suggestion):
    with pytest.raises(CodeError, match=re.escape(reason)) as refusal:
        parse_code(spec)
    suggestions = str(refusal.value).rpartition("; try ")[2].split(" or ")
    assert suggestion in [parse_code(name).spec for name in suggestions]


@pytest.mark.parametrize(
    ("spec", "message"),
    [("binary-lcr:n=12", "try binary-lrc:"), ("", "the families are"), ("rs:" * 999, "at most")],
    ids=["misspelt", "empty", "endless"],
)
def test_unknown_names(spec, message):
    with pytest.raises(CodeError, match=message):
        parse_code(spec)


@pytest.mark.parametrize("family", FAMILIES, ids=lambda family: family.name)
def test_extreme_numbers_give_a_code_or_a_code_error(family):
    given = dict(item.split("=") for item in family.examples[0].split(",") if item)
    arguments = family.bind(given)
    for key in [key for key, value in arguments.items() if isinstance(value, int)]:
        for value in (0, 1, 2, 257):
            try:
                code = family.construct(arguments | {key: value})
            except CodeError:
                continue
            assert code.decode(code.encode(b"edge"), 4) == b"edge"
