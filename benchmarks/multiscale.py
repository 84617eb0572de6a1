"""The BGK example beside CVODE, and hmm beside euler. Prints Markdown."""

import argparse
import itertools
import math
import os
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from compare import SUNDIALS, figure, print_table
from numpy.typing import NDArray
from protocol import TOLERANCES, keep_to_one_core
from scale import Runner

import macrostep

EXAMPLES = Path(__file__).parents[1] / "examples"
BGK = EXAMPLES / "bgk.toml"
AVERAGING = EXAMPLES / "ornstein_uhlenbeck.toml"
AVERAGED_END = 0.5 * math.tan(math.atan(2) - 0.5)  # its y at t = 1, by the averaged equation
LINEAR_SOLVERS = ["band", "lapack-band", "sparse", "gmres"]
JUMPS = [0.5, 1.0, 1.5, 2.0]
FLOOR = 1e-2
ERROR = 1e-6
ROUNDS = 2

# From rtol to the seconds for a member, and the end states of JUMPS.
Solve = Callable[[float], tuple[float, NDArray[Any]]]


def auto(cells: int) -> Solve:
    def solve(rtol: float) -> tuple[float, NDArray[Any]]:
        settings = {"N": cells, "keep": ["f"], "time.save": [0.25], "ensemble.vary": {}}
        settings |= {"method.rtol": rtol, "method.atol": rtol * FLOOR}
        members = {"p": JUMPS * (2000 // cells)}
        result = macrostep.run(BGK, members, settings, "cpu", threads=1)
        return result.report["seconds"] / len(members["p"]), result["f"][: len(JUMPS)].ravel()

    return solve


def cvode(binaries: Path, linear_solver: str, cells: int) -> Solve:
    def solve(rtol: float) -> tuple[float, NDArray[Any]]:
        arguments = [SUNDIALS, linear_solver, cells, rtol, rtol * FLOOR, 1, *JUMPS]
        command = [str(binaries / "macrostep_kinetic_peer"), *map(str, arguments)]
        one_thread = os.environ | {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        numbers = np.array(subprocess.check_output(command, env=one_thread).split(), dtype=float)
        return numbers[0] / len(JUMPS), numbers[1:]

    return solve


def loosest(solve: Solve, exact: NDArray[Any]) -> float:
    """Of the tolerances that meet the error, from ten times that."""
    candidates = (rtol for rtol in TOLERANCES if rtol < 11 * ERROR)
    allowed = ERROR * (np.abs(exact) + FLOOR)
    return next(rtol for rtol in candidates if np.all(np.abs(solve(rtol)[1] - exact) <= allowed))


def kinetic(binaries: Path, cells: int, target: float) -> list[str]:
    solvers = {name: cvode(binaries, name, cells) for name in [*LINEAR_SOLVERS, "preconditioned"]}
    exact = solvers["band"](1e-11)[1]
    solvers["auto"] = auto(cells)
    # The three direct solvers take the same steps.
    rtols = {
        name: loosest(solvers[name], exact) for name in ("band", "gmres", "preconditioned", "auto")
    }
    times = dict.fromkeys(solvers, math.inf)
    for _, (name, solve) in itertools.product(range(ROUNDS), solvers.items()):
        times[name] = min(times[name], 1e3 * solve(rtols.get(name, rtols["band"]))[0])
    ratio = min(times[name] for name in LINEAR_SOLVERS) / times["auto"]

    with tempfile.TemporaryDirectory() as scratch:
        run = Runner(binaries / "macrostep", Path(scratch))
        first = min(run.cold(BGK, "--set", f"N={cells}", "--set", "p=1") for _ in range(2))
    return [
        f"{cells} x 16",
        f"{first:.1f}{'' if first < target else f', MISSED {target}'}",
        *map(figure, times.values()),
        f"{ratio:.1f}x{'' if ratio >= 20 else ', MISSED 20x'}",
    ]


def members_for_the_mean(method: dict[str, Any], samples: int) -> tuple[float, float, str]:
    """The members with which bias and two standard errors are within 1% of the averaged solution,
    the seconds for each, and the steps."""
    settings = {"method": method, "ensemble.samples": samples, "time.save": [1]}
    result = macrostep.run(AVERAGING, set=settings, backend="cpu", threads=1, batch=samples)
    ends = result["y"][:, 0] / AVERAGED_END
    left = 0.01 - abs(ends.mean() - 1)
    members = math.ceil((2 * ends.std(ddof=1) / left) ** 2) if left > 0 else math.inf
    steps = ", ".join(f"{key} = {value}" for key, value in method.items() if key != "name")
    return members, result.report["seconds"] / samples, steps


def averaging() -> list[list[str]]:
    direct = [{"name": "euler", "micro_dt": f"{dt}*eps"} for dt in (0.04, 0.03, 0.02)]
    averaged = [
        {"name": "hmm", "micro_dt": f"{dt}*eps", "micro_steps": m, "burn_in": 0, "macro_dt": macro}
        for dt, m, macro in itertools.product((0.02, 0.01), (25, 100, 400), (0.002, 0.001))
    ]
    sides = [
        [members_for_the_mean(method, 16) for method in direct],
        [members_for_the_mean(method, 1024) for method in averaged],
    ]
    rows = []
    for least in (1000, 1):
        euler, hmm = (
            min((max(n, least) * each, f"{max(n, least)} with {steps}") for n, each, steps in side)
            for side in sides
        )
        ratio = euler[0] / hmm[0]
        verdict = f"{ratio:.0f}x{'' if ratio >= 30 else ', MISSED 30x'}"
        rows.append([str(least), euler[1], figure(euler[0]), hmm[1], figure(hmm[0]), verdict])
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="where macrostep_kinetic_peer was built")
    binaries = parser.parse_args().binaries
    keep_to_one_core()
    warnings.simplefilter("ignore", macrostep.MacrostepWarning)

    print("Seconds to the first result, and milliseconds per member:\n")
    solvers = [*LINEAR_SOLVERS, "preconditioned", "auto"]
    print_table(
        ["states", "first result", *solvers, "auto against the best of the first four"],
        [kinetic(binaries, 50, 4), kinetic(binaries, 500, 8)],
    )
    print("The mean of y to 1%:\n")
    print_table(["least members", "euler", "s", "hmm", "s", "ratio"], averaging())


if __name__ == "__main__":
    main()
