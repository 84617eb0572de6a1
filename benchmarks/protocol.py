"""How every solver is measured: at the loosest tolerance that meets a measured error."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

MEMBERS = [0.5 + 1.5 * i / 31 for i in range(32)]
# From 1e-2: looser than that, Robertson's solution goes negative and a solver may never return.
TOLERANCES = [10 ** (-quarter / 4) for quarter in range(8, 49)]
LEAST_SECONDS = 0.25


@dataclass(frozen=True)
class Workload:
    name: str
    floor: float

    @property
    def study(self) -> Path:
        return Path(__file__).parent / "workloads" / f"{self.name}.toml"


WORKLOADS = [
    Workload("paper", 1e-2),
    Workload("robertson", 1e-4),
    Workload("wide32", 1e-2),
    Workload("hires", 1e-4),
    Workload("van_der_pol", 1e-2),
]

# From rtol, atol and a number of repeats of MEMBERS, to the seconds taken without compilation and
# the end states of MEMBERS, one after another.
Solve = Callable[[float, float, int], tuple[float, list[float]]]


@dataclass
class Entry:
    """A solver at its tolerance."""

    solve: Solve
    rtol: float
    atol: float
    repeats: int = 1
    microseconds: float = math.inf

    def time(self) -> None:
        """Keeps the best time per member so far."""
        while (seconds := self.solve(self.rtol, self.atol, self.repeats)[0]) < LEAST_SECONDS:
            self.repeats = math.ceil(self.repeats * min(1.3 * LEAST_SECONDS / seconds, 64))
        self.microseconds = min(self.microseconds, 1e6 * seconds / self.repeats / len(MEMBERS))


def keep_to_one_core() -> None:
    """This process, and those that it starts."""
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})


def calibrate(
    solve: Solve, workload: Workload, exact: list[float], targets: list[float]
) -> dict[float, Entry]:
    """An entry for each target error that some tolerance meets."""
    entries: dict[float, Entry] = {}
    for rtol in TOLERANCES:
        _, values = solve(rtol, rtol * workload.floor, 1)
        pairs = zip(values, exact, strict=True)
        errors = [abs(value - true) / (abs(true) + workload.floor) for value, true in pairs]
        for target in targets:
            if target not in entries and all(error <= target for error in errors):
                entries[target] = Entry(solve, rtol, rtol * workload.floor)
        if len(entries) == len(targets):
            break
    return entries
