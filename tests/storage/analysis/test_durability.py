import math
import random
from fractions import Fraction
from functools import cache
from statistics import fmean

import pytest

from storage import parse_code
from storage.analysis.chooser import assess
from storage.analysis.durability import Hardware, years_to_loss
from storage.analysis.survival import survival


def simulated_life(code, chance, recoverable, failure_rate, repair_years):
    """Real shards fail, and the code itself says when the data is gone."""
    years, lost = 0.0, frozenset()
    while recoverable(lost):
        failures = {at: chance.expovariate(failure_rate) for at in range(code.n) if at not in lost}
        first = min(failures, key=failures.get)
        repair = chance.expovariate(1 / repair_years(len(lost))) if lost else math.inf
        years += min(repair, failures[first])
        lost = frozenset() if repair < failures[first] else lost | {first}
    return years


@pytest.mark.parametrize(
    ("spec", "repair_time", "lives"),
    [
        ("binary-lrc:n=6,r=2", 0.5, 1200),
        ("azure-lrc:k=4,l=2,g=1", 0.3, 1200),
        pytest.param("binary-lrc:n=12,r=3", 0.06, 2000, marks=pytest.mark.slow),
        pytest.param("azure-lrc:k=12,l=2,g=2", 0.06, 2000, marks=pytest.mark.slow),
        pytest.param("rs:n=14,k=10", 0.06, 2000, marks=pytest.mark.slow),
    ],
)
def test_the_model_agrees_with_a_simulation(spec, repair_time, lives):
    code, chance = parse_code(spec), random.Random(spec)

    def repair_years(lost):
        return repair_time if lost == 1 else 2.5 * repair_time

    recoverable = cache(code.recoverable)
    mean = fmean(simulated_life(code, chance, recoverable, 1, repair_years) for _ in range(lives))
    modelled = years_to_loss(code.n, survival(code), 1, repair_years)
    assert modelled == pytest.approx(mean, rel=3 / math.sqrt(lives))


def test_a_mirror_has_the_textbook_life():
    life = years_to_loss(2, survival(parse_code("replica:n=2")), 0.04, lambda _: 1 / 365)
    assert life == pytest.approx((3 * 0.04 + 365) / (2 * 0.04**2))


def test_tiny_chances_are_not_lost_to_rounding():
    failure, repair = Fraction(1, 25), 1000
    constant, slope = Fraction(0), Fraction(0)  # life from t losses = constant + slope · life
    for lost in range(12, -1, -1):
        failing, repairing = (24 - lost) * failure, repair * (lost > 0)
        leaving = failing + repairing
        constant, slope = (
            (1 + failing * constant) / leaving,
            (repairing + failing * slope) / leaving,
        )
    life = years_to_loss(24, survival(parse_code("rs:n=24,k=12")), 0.04, lambda _: 1 / repair)
    assert life == pytest.approx(float(constant / (1 - slope)), rel=1e-9)
    assert life > 1e35


def test_one_copy_is_lost_when_its_node_fails():
    option = assess(parse_code("replica:n=1"), 1, Hardware(failure_rate=0.5))
    assert option.yearly_loss == pytest.approx(1 - math.exp(-0.5))


@pytest.mark.parametrize(("nodes", "hours"), [(3, 10), (2, 34)])
def test_repair_time_is_data_over_bandwidth_and_a_wait_if_no_node_is_spare(nodes, hours):
    hardware = Hardware(failure_rate=0.04, disk_tb=3.6, bandwidth_mb=100, replace_hours=24)
    life = (3 * 0.04 + 8766 / hours) / (2 * 0.04**2)
    loss = assess(parse_code("replica:n=2"), nodes, hardware).yearly_loss
    assert loss == pytest.approx(1 / life, rel=1e-4)


@pytest.mark.parametrize("value", [0, -1, math.nan, math.inf])
def test_impossible_hardware_is_refused(value):
    with pytest.raises(ValueError, match="disk-tb must be from"):
        Hardware(disk_tb=value)
