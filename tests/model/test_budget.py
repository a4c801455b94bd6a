"""Searches stop by effort, by a clock or on request."""

from itertools import count

from geowind.model.budget import Budget


def test_effort_sets_the_number_of_rounds():
    assert list(Budget(effort=0.5).rounds("Search", 8)) == [0, 0.25, 0.5, 0.75]


def test_a_deadline_outranks_the_effort():
    now_s = [0.0]
    done = []
    for fraction in Budget(effort=0.01, deadline_s=4, clock=lambda: now_s[0]).rounds("Search", 8):
        done.append(fraction)
        now_s[0] += 1
    assert done == [0, 0.25, 0.5, 0.75]


def test_a_share_is_of_the_time_that_is_left():
    assert Budget(deadline_s=10, clock=lambda: 6).share(0.25).deadline_s == 7


def test_cancelling_ends_the_rounds_of_every_share():
    budget, rounds = Budget(), count(1)
    for _ in budget.share(0.5).rounds("Search", 100):
        if next(rounds) == 3:
            budget.cancel.set()
    assert next(rounds) == 4
