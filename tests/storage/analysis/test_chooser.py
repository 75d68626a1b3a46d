from dataclasses import replace

import pytest

from storage import parse_code
from storage.analysis.advice import advise
from storage.analysis.chooser import Needs, frontier, rank
from storage.analysis.durability import Hardware


@pytest.fixture(scope="module")
def options():
    return rank(Needs(nodes=12, tolerate=3, max_overhead=1.8), Hardware())


def test_every_option_fits_and_can_be_named(options):
    assert {o.code.family for o in options} >= {"cyclic-mds", "azure-lrc", "binary-lrc"}
    for option in options:
        code = parse_code(option.code.spec)
        assert code.n <= 12 and code.tolerance >= 3 and code.overhead <= 1.8
    assert [o.overhead for o in options] == sorted(o.overhead for o in options)


@pytest.mark.parametrize(
    ("by", "other"), [("overhead", "reads"), ("reads", "reads"), ("loss", "yearly_loss")]
)
def test_the_frontier_is_exactly_the_unbeaten_points(options, by, other):
    def points(some):
        return {(option.overhead, getattr(option, other)) for option in some}

    everything = points(options)
    unbeaten = {(x, y) for x, y in everything if sum(a <= x and b <= y for a, b in everything) == 1}
    assert points(frontier(options, by)) == unbeaten


def test_the_advice_gives_reed_solomon_its_due(options):
    space, repair, durability = advise(options)
    assert "Reed-Solomon is the better choice below 1.50x: cyclic-mds:n=12,k=9" in space
    assert "binary-lrc:n=12,r=3,d=4, which reads 3 where" in repair
    assert "reads 5 (cyclic-mds:n=8,k=5)" in repair
    assert "Reed-Solomon is the better choice: cyclic-mds:n=12,k=7" in durability


def test_a_small_cluster_is_told_to_use_reed_solomon():
    (advice,) = advise(rank(Needs(nodes=7, tolerate=3, max_overhead=2), Hardware()))
    assert advice.startswith("Reed-Solomon is the better choice here")


def test_limits_on_loss_and_width():
    needs = Needs(nodes=100, tolerate=1, max_overhead=2, max_width=6)
    unlimited = rank(needs, Hardware(), by="loss")
    assert max(option.code.n for option in unlimited) == 6
    assert unlimited[0].code.spec == "cyclic-mds:n=6,k=3"
    limited = rank(replace(needs, max_yearly_loss=unlimited[2].yearly_loss), Hardware(), by="loss")
    assert [o.code.spec for o in limited] == [o.code.spec for o in unlimited[:3]]
