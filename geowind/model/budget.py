"""How long a search may run, and how it reports. Searches hold no stop rule of their own."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from threading import Event

from geowind.model.validity import require_finite, require_positive, require_whole


@dataclass(frozen=True)
class Progress:
    """A stage in the user's words, and the fraction of it that is done (None if unknown)."""

    stage: str
    done: float | None = None


Report = Callable[[Progress], None]


def ignore(progress: Progress) -> None:
    """The report that tells no one."""


@dataclass(frozen=True)
class Budget:
    """Without a deadline a search counts its work, so the same seed gives the same result.

    With one it works until `clock` reaches `deadline_s`. Once `cancel` is set it returns the best
    valid answer that it has, as soon as it has one.
    """

    seed: int = 0
    effort: float = 1.0
    deadline_s: float | None = None
    clock: Callable[[], float] = time.monotonic
    cancel: Event = field(default_factory=Event)
    report: Report = ignore

    def __post_init__(self) -> None:
        require_whole("The seed", self.seed, least=0)
        require_positive("The effort", self.effort)
        if self.deadline_s is not None:
            require_finite("The deadline in seconds", self.deadline_s)

    @property
    def remaining_s(self) -> float | None:
        return None if self.deadline_s is None else max(0.0, self.deadline_s - self.clock())

    @property
    def spent(self) -> bool:
        return self.cancel.is_set() or self.remaining_s == 0

    def share(self, of_time: float, *, of_effort: float = 1.0) -> Budget:
        """The budget for a step that starts now and may use a fraction of the time left."""
        left_s = self.remaining_s
        deadline_s = None if left_s is None else self.clock() + of_time * left_s
        return replace(self, deadline_s=deadline_s, effort=self.effort * of_effort)

    def part(self, start: float, end: float, stage: str | None = None) -> Budget:
        """The budget for a step that begins now, and takes the whole from one fraction to another.

        Its progress is reported as that of the whole, and as that of `stage` if one is named.
        """

        def report(progress: Progress) -> None:
            done = start + (end - start) * (progress.done or 0.0)
            self.report(Progress(stage or progress.stage, done))

        share = self.share(min(1.0, (end - start) / (1 - start)), of_effort=end - start)
        return replace(share, report=report)

    def counted(self, effort: float) -> Budget:
        """A silent budget for an inner step, which stops by its own effort."""
        return replace(self, deadline_s=None, effort=effort, report=ignore)

    def rounds(self, stage: str, usual: float) -> Iterator[float]:
        """Yield the fraction done, from 0 towards 1, before each round of a stage.

        There are `usual` rounds at effort 1, or as many as fit before the deadline. Keep a round
        well under a second: cancelling and the deadline are noticed only between rounds.
        """
        planned = max(1, round(usual * self.effort))
        total_s = self.remaining_s
        finished = 0
        while not self.spent and (total_s is not None or finished < planned):
            left_s = self.remaining_s or 0.0
            done = 1 - left_s / total_s if total_s else finished / planned
            self.report(Progress(stage, done))
            yield done
            finished += 1
        self.report(Progress(stage, 1.0))
