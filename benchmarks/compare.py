"""macrostep beside its peers on one core, at equal measured accuracy. Prints Markdown."""

import argparse
import math
import os
import subprocess
import sys
import sysconfig
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from protocol import MEMBERS, WORKLOADS, Entry, Solve, Workload, calibrate, keep_to_one_core

TARGETS = [1e-4, 1e-6]
METHODS = ["auto", "rosenbrock", "adaptive-pi"]
ROUNDS = 5
SUNDIALS = Path(sysconfig.get_path("platlib")) / "scikit_sundae.libs"


def program(command: list[str]) -> Solve:
    def solve(rtol: float, atol: float, repeats: int) -> tuple[float, list[float]]:
        arguments = [*command, *map(str, [rtol, atol, repeats, *MEMBERS])]
        output = subprocess.run(arguments, check=True, stdout=subprocess.PIPE, text=True).stdout
        seconds, *ends = map(float, output.split())
        return seconds, ends

    return solve


def makers(binaries: Path, with_python: bool) -> dict[str, Callable[[Workload], Solve]]:
    def subject(method: str, workload: Workload) -> Solve:
        return program([str(binaries / "macrostep_subject"), method, str(workload.study)])

    def peer(name: str, workload: Workload) -> Solve:
        return program([str(binaries / "macrostep_peer"), name, workload.name])

    found: dict[str, Callable[[Workload], Solve]] = {m: partial(subject, m) for m in METHODS}
    found |= {"CVODE": partial(peer, str(SUNDIALS)), "odeint": partial(peer, "odeint")}
    if with_python:
        from python_peers import SOLVERS

        found |= SOLVERS
    return found


def time_in_turn(entries: list[Entry]) -> list[float]:
    """Microseconds per member. A slow spell of the machine hits all alike."""
    for _ in range(ROUNDS):
        for entry in entries:
            entry.time()
    return [entry.microseconds for entry in entries]


def figure(value: float) -> str:
    return f"{float(f'{value:.3g}'):g}" if math.isfinite(value) else "-"


def print_table(header: list[str], rows: list[list[str]]) -> None:
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="where macrostep_peer was built")
    parser.add_argument("--python", action="store_true", help="add the peers from PyPI")
    parser.add_argument("--only", choices=[workload.name for workload in WORKLOADS])
    arguments = parser.parse_args()
    keep_to_one_core()
    solvers = makers(arguments.binaries, arguments.python)

    times, tolerances, compile_times = [], [], []
    for workload in WORKLOADS:
        if arguments.only not in (None, workload.name):
            continue
        _, exact = solvers["CVODE"](workload)(1e-13, 1e-13 * workload.floor, 1)
        entries: dict[str, dict[float, Entry]] = {}
        compile_times.append([workload.name])
        for name, make in solvers.items():
            with tempfile.TemporaryDirectory() as empty_cache:
                os.environ["XDG_CACHE_HOME"] = empty_cache
                began = time.perf_counter()
                solve = make(workload)
                seconds, _ = solve(1e-3, 1e-3 * workload.floor, 1)
                compile_times[-1].append(f"{time.perf_counter() - began - seconds:.1f}")
                del os.environ["XDG_CACHE_HOME"]
            entries[name] = calibrate(solve, workload, exact, TARGETS)

        for target in TARGETS:
            row = {name: found[target] for name, found in entries.items() if target in found}
            time_in_turn(list(row.values()))
            cost = {name: row[name].microseconds if name in row else math.inf for name in solvers}
            best_peer = min(value for name, value in cost.items() if name not in METHODS)
            label = [workload.name, f"{target:.0e}"]
            times.append([*label, *map(figure, cost.values()), f"{best_peer / cost['auto']:.1f}x"])
            print(*times[-1], file=sys.stderr)  # progress: the whole takes some minutes
            tolerances.append([*label, *(f"{row[n].rtol:.1e}" if n in row else "-" for n in cost)])

    print("Microseconds per member:\n")
    print_table(["workload", "error", *solvers, "auto against the fastest peer"], times)
    print("The rtol that met the error:\n")
    print_table(["workload", "error", *solvers], tolerances)
    print("Seconds to import and compile (CVODE and odeint are compiled ahead):\n")
    print_table(["workload", *solvers], compile_times)


if __name__ == "__main__":
    main()
