"""Annealing stops once its gains stall, and not before."""

import pytest

from geowind.layout.work_estimates import repeat_until_stalled
from geowind.model.budget import Budget


def efforts_of_rounds(merits, budget=None, **options):
    """Those of a farm of 120 turbines, whose rounds reach these merits."""
    efforts = []

    def anneal(share):
        efforts.append(share.effort)
        return merits[len(efforts) - 1]

    repeat_until_stalled(anneal, budget or Budget(), "", 120, scale=100.0, **options)
    return efforts


def test_rounds_that_go_on_gaining_grow_until_they_have_used_the_whole_effort():
    efforts = efforts_of_rounds([[98], [99], [100]])
    assert efforts == pytest.approx([1 / 16, 3 / 16, 3 / 4])


def test_a_round_that_gains_next_to_nothing_is_the_last():
    assert len(efforts_of_rounds([[100], [100.001], [101]])) == 2


def test_a_round_whose_chains_disagree_is_not_the_last():
    assert len(efforts_of_rounds([[100, 99], [100, 99], [101, 101]])) == 3


def test_more_effort_heeds_a_gain_that_the_default_does_not():
    merits = [[100], [100.02], [100.04]]
    assert len(efforts_of_rounds(merits)) == 2
    assert len(efforts_of_rounds(merits, Budget(effort=25))) == 3


def test_a_start_that_cannot_be_bettered_takes_one_round():
    assert efforts_of_rounds([[100]], best_merit=100) == pytest.approx([1 / 4])


def test_a_deadline_has_one_round_of_all_the_time():
    assert efforts_of_rounds([[100]], Budget(deadline_s=9, clock=lambda: 0)) == [1]
