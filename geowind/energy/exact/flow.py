"""A farm in its flow cases, ready for the exact kernel."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from geowind.energy.climate import LocalWind
from geowind.energy.exact import loop
from geowind.energy.exact.cases import FlowCases
from geowind.energy.exact.doubles import DOUBLES
from geowind.energy.exact.singles import SINGLES
from geowind.energy.wakes import WakeModel
from geowind.model.arrays import Floats, Ints
from geowind.threads import in_threads, thread_count

_MOST_POWERS_IN_MEMORY = 4_000_000
_WORTH_A_THREAD = 100_000  # Turbines times cases. Below it, waking a thread takes longer.

_this_thread = threading.local()


@dataclass(frozen=True, eq=False)
class FarmFlow:
    """Everything that the exact kernel needs for one farm, and the wind at its hubs.

    `curve_of` is each rotor's place in `curves`.
    """

    model: WakeModel
    cone: loop.WakeCone
    rotors: loop.Rotors
    inflow: loop.Inflow
    curves: loop.CurveTables
    curve_of: Ints
    cases: FlowCases
    wind: LocalWind

    def mean_kw(self) -> Floats:
        """Each rotor's mean power."""
        return np.asarray(self._run(self.cases, each_kw=np.empty((0, 0))).sum(axis=0))

    def mean_kw_and_moments_mw2(self, own: int) -> tuple[Floats, Floats]:
        """`mean_kw`, and the mean product of the powers of each pair among the first `own`."""
        shares_kw = []
        moments_kw2 = np.zeros((own, own))
        root_probability = np.sqrt(self.inflow.probability[:own])
        for cases, power_kw, share_kw in self.in_parts():
            shares_kw.append(share_kw)
            weighted_kw = power_kw[:own]
            weighted_kw *= root_probability[:, cases.sector]
            weighted_kw *= np.sqrt(cases.weight)
            by_case_kw = weighted_kw.reshape(own, -1)
            moments_kw2 += by_case_kw @ by_case_kw.T
        return np.concatenate(shares_kw).sum(axis=0), moments_kw2 / 1e6

    def unwaked(self) -> FarmFlow:
        return replace(self, rotors=self.rotors._replace(casting=0))

    def in_parts(self) -> Iterator[tuple[FlowCases, Floats, Floats]]:
        """Some rows, the power in each of their cases, and each block's share of the mean power.

        The powers are (rotors, rows, speeds). The parts are whole blocks, so that the shares are
        those of `mean_kw` to the last digit.
        """
        rotors = len(self.rotors.x_m)
        edges = self.cases.block_edges
        blocks_at_once = max(1, _MOST_POWERS_IN_MEMORY // (rotors * self.cases.most_in_a_block))
        for first, end in pairwise([*edges[:-1:blocks_at_once], edges[-1]]):
            cases = self.cases.rows(slice(first, end))
            power_kw = np.empty((rotors, *cases.speed_mps.shape))
            share_kw = self._run(cases, each_kw=power_kw.reshape(rotors, -1))
            yield cases, power_kw, share_kw

    def _run(self, cases: FlowCases, each_kw: Floats) -> Floats:
        """Each block's share of each rotor's mean power. Threads take a run of blocks each."""
        precision = SINGLES if self.model.in_single_precision else DOUBLES
        model = precision.for_kernel(self.model)
        rotors = len(self.rotors.x_m)
        edges = cases.block_edges
        blocks = len(edges) - 1
        mean_kw = np.empty((blocks, rotors))
        tasks = thread_count() if rotors * cases.speed_mps.size > _WORTH_A_THREAD else 1
        cuts = [task * blocks // tasks for task in range(tasks + 1)]

        def run(span: tuple[int, int]) -> None:
            first, end = span
            wakes, work = _working_arrays(self.rotors, cases.most_in_a_block, precision)
            loop.run_blocks(
                precision,
                model,
                self.cone,
                self.rotors,
                self.inflow,
                self.curves,
                self.curve_of,
                cases.for_kernel,
                edges[first : end + 1],
                wakes,
                work,
                mean_kw[first:end],
                each_kw,
            )

        in_threads(run, pairwise(cuts))
        return mean_kw


def _working_arrays(
    rotors: loop.Rotors, cases: int, precision: loop.Precision
) -> tuple[object, loop.WorkingArrays]:
    """This thread's arrays. A search scores thousands of farms of one size, so they are kept."""
    size = (len(rotors.x_m), rotors.casting, cases, precision)
    if getattr(_this_thread, "size", None) != size:
        wakes = precision.new_wakes(rotors.casting, cases)
        _this_thread.arrays = (wakes, loop.new_workspace(rotors, cases))
        _this_thread.size = size
    wakes, work = _this_thread.arrays
    work.order.sort()  # So that ties fall the same way, whichever farm came before.
    return wakes, work
