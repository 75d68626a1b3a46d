import random
from contextlib import ExitStack

import pytest

from gateway.data.budget import Admission, MemoryBudget
from gateway.errors import Busy

TOTAL, FLOOR, LIMIT = 1000, 10, 30


def test_memory_stays_within_the_budget_plus_the_floors_and_all_comes_back():
    budget, rng = MemoryBudget(TOTAL), random.Random(1)
    admission = Admission(budget, "uploads", LIMIT, FLOOR)
    with ExitStack() as stack:
        transfers = [(stack.enter_context(admission.admit()), []) for _ in range(LIMIT)]
        with pytest.raises(Busy, match="30 uploads"):
            stack.enter_context(admission.admit())
        for _ in range(5000):
            allowance, held = rng.choice(transfers)
            wanted = rng.randint(1, 400)
            while held and not allowance.can_take(wanted):
                allowance.give_back(held.pop())
            held.append(allowance.take(wanted))
            assert min(wanted, FLOOR) <= held[-1] <= wanted
            assert sum(sum(held) for _, held in transfers) <= TOTAL + LIMIT * FLOOR
    assert (budget.taken, budget.sharers) == (0, 0)


def test_a_transfer_gets_at_most_its_share_and_half_of_what_is_free():
    admission = Admission(MemoryBudget(TOTAL), "uploads", LIMIT, FLOOR)
    with admission.admit() as first, admission.admit() as second:
        assert [first.take(400), first.take(400)] == [400, 300]
        assert second.take(900) == 150
        first.give_back(700)
        assert [second.take(900), first.take(900)] == [350, 250]
