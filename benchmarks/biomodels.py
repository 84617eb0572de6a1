"""A dozen BioModels beside libRoadRunner, at equal measured error. Prints Markdown."""

import argparse
import csv
import math
import statistics
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import roadrunner
from compare import figure, print_table, time_in_turn
from numpy.typing import NDArray
from protocol import MEMBERS, Entry, keep_to_one_core
from scale import Runner

import macrostep

MODELS = 12
SAVES = 101
ERROR = 1e-5
ATOL_OVER_RTOL = [1, 1e-3, 1e-6, 1e-9, 1e-12]
# A solver that does not look for jumps may miss them, and then nothing is exact. Rate rules
# make states of what is no species.
LEFT_OUT = {"events", "piecewise", "floor", "ceiling", "rate_rules"}

# As protocol.Solve, with the values as [member][time][species].
Solve = Callable[[float, float, int], tuple[float, Any]]


class Sweep:
    """A model whose first species starts higher, by a tenth of its peak times each of MEMBERS."""

    def __init__(self, file: Path, end: float) -> None:
        self.file, self.end = file, end
        self.runner = roadrunner.RoadRunner(str(file))
        self.runner.integrator.maximum_num_steps = 100_000
        model = self.runner.model
        free = set(model.getFloatingSpeciesIds()) - set(self.runner.getAssignmentRuleIds())
        self.species = [name for name in model.getFloatingSpeciesIds() if name in free]
        self.columns = [
            name if self.runner.getHasOnlySubstanceUnits(name) else f"[{name}]"
            for name in self.species
        ]
        self.runner.timeCourseSelections = self.columns
        nominal = np.array(self.runner.simulate(0, end, SAVES))
        self.varied = int(np.argmax(nominal.max(axis=0) > 0))
        course = nominal[:, self.varied]
        self.starts = [course[0] + 0.1 * p * course.max() for p in MEMBERS]

    def peer(self, rtol: float, atol: float, repeats: int) -> tuple[float, Any]:
        self.runner.integrator.relative_tolerance = rtol
        self.runner.integrator.absolute_tolerance = atol
        values = []
        began = time.perf_counter()
        for start in self.starts * repeats:
            self.runner.reset()
            self.runner[self.columns[self.varied]] = start
            try:
                values.append(self.runner.simulate(0, self.end, SAVES))
            except RuntimeError:
                return math.inf, math.nan
        return time.perf_counter() - began, np.array(values[: len(MEMBERS)])

    def auto(self, rtol: float, atol: float, repeats: int) -> tuple[float, Any]:
        settings = {"time.end": self.end, "time.save": SAVES, "keep": self.species}
        settings |= {"method.rtol": rtol, "method.atol": atol}
        members = {self.species[self.varied]: self.starts * repeats}
        result = macrostep.run(self.file, members, settings, "cpu", threads=1)
        values = np.stack([result[name][: len(MEMBERS)] for name in self.species], axis=-1)
        return result.report["seconds"], values


def at_its_best(solve: Solve, exact: NDArray[Any]) -> Entry:
    """The loosest rtol that meets the error, with the atol for which that is fastest."""
    allowed = ERROR * np.abs(exact).max(axis=1, keepdims=True) + 1e-300
    timed = []
    for ratio in ATOL_OVER_RTOL:
        rtol = 10 * ERROR
        while rtol > 1e-11:
            seconds, values = solve(rtol, ratio * rtol, 1)
            miss = np.max(np.abs(values - exact) / allowed)
            if miss <= 1:
                timed.append((min(seconds, solve(rtol, ratio * rtol, 1)[0]), rtol, ratio * rtol))
                break
            # By quarter decades, and far from the goal by the root of the miss.
            rtol /= 10 ** (max(1, round(2 * math.log10(miss if miss < 1e6 else 1e6))) / 4)
    return Entry(solve, *min(timed)[1:])


def chosen(folder: Path) -> list[dict[str, str]]:
    """Evenly spaced by size, among the models of two species or more that have no jumps."""
    with (folder / "index.csv").open(newline="") as file:
        rows = list(csv.DictReader(file))
    rows = [r for r in rows if int(r["states"]) > 1 and LEFT_OUT.isdisjoint(r["features"].split())]
    rows.sort(key=lambda row: int(row["states"]))
    return [rows[round(k * (len(rows) - 1) / (MODELS - 1))] for k in range(MODELS)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("folder", type=Path, help="as for scripts/tally-models")
    arguments = parser.parse_args()
    keep_to_one_core()
    warnings.simplefilter("ignore", macrostep.MacrostepWarning)
    roadrunner.Logger.disableLogging()

    rows, ratios = [], []
    for row in chosen(arguments.folder):
        file = arguments.folder / f"{row['id']}.xml"
        with tempfile.TemporaryDirectory() as scratch:
            run = Runner(arguments.program, Path(scratch))
            first = run.cold(file, "--set", f"time.end={row['end']}")
        sweep = Sweep(file, float(row["end"]))
        _, exact = sweep.peer(1e-12, 1e-25, 1)
        auto, peer = time_in_turn([at_its_best(solve, exact) for solve in (sweep.auto, sweep.peer)])
        ratios.append(peer / auto)
        cells = [f"{first:.1f}", figure(auto), figure(peer), f"{peer / auto:.1f}x"]
        rows.append([row["id"], row["states"], *cells])
        print(*rows[-1], flush=True)
    print("\nSeconds to the first result, and microseconds per member:\n")
    print_table(["model", "states", "first result", "auto", "libRoadRunner", "ratio"], rows)
    print(f"Geometric mean {statistics.geometric_mean(ratios):.1f}x (target 30x),", end=" ")
    print(f"least {min(ratios):.1f}x (target 12x).")


if __name__ == "__main__":
    main()
