"""The searches over genes, on a problem whose answer is known."""

import numpy as np
import pytest

from geowind.layout.population.genes import SWARM, GeneSearch, nudge
from geowind.model.budget import Budget

PEAK = np.array([0.2, 0.9, 0.5, 1.0])


class Plain:
    size, decode_s = len(PEAK), 1e-3
    mutate = staticmethod(nudge)

    def sample(self, random):
        return random.random(self.size)

    def decode(self, genes):
        return genes[None]


def search():
    return GeneSearch(
        Plain(), lambda xy, _: -np.abs(xy - PEAK).sum(), 0.0, np.random.default_rng(0)
    )


@pytest.mark.parametrize("method", ["annealing", "genetic", "swarm"])
def test_each_method_climbs_to_the_peak(method):
    best = search().run(method, [], Budget(), "", usual_s=2.0)[0]
    assert best.genes == pytest.approx(PEAK, abs=0.02)


@pytest.mark.parametrize("method", ["annealing", "genetic", "swarm"])
def test_a_seed_is_never_lost(method):
    assert search().run(method, [PEAK], Budget(), "", usual_s=0.1)[0].merit == 0


def test_inertia_falls_from_exploring_to_refining_and_not_in_a_straight_line():
    assert (SWARM.inertia(0), SWARM.inertia(1)) == pytest.approx((0.9, 0.4))
    assert 0.4 < SWARM.inertia(0.5) < 0.65
