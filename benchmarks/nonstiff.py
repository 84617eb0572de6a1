"""Hardly stiff workloads beside heyoka's batch mode, at equal measured error. Prints Markdown."""

import argparse
import math
from functools import cache
from pathlib import Path
from typing import Any

import heyoka
import numpy as np
from compare import TARGETS, figure, print_table, program, time_in_turn
from protocol import MEMBERS, Solve, Workload, calibrate, keep_to_one_core
from python_peers import Model, timed

# With the ratio that `auto` should reach at an error of 1e-6.
WORKLOADS = {"lorenz": 2, "fitzhugh_nagumo": 2, "duffing": 2, "hodgkin_huxley": 1.2}
WIDTHS = [8, 16, 32]


def heyoka_solver(workload: Workload, width: int) -> Solve:
    model = Model(workload)
    rhs = model.function("def rhs(t, u, p):", "return [{}]", {"cos": heyoka.cos, "exp": heyoka.exp})
    states = heyoka.make_vars(*model.equations)
    system = list(zip(states, rhs(heyoka.time, states, heyoka.par[0]), strict=True))
    initial = np.outer(model.initial, np.ones(width))

    @cache
    def compiled(order: int) -> Any:
        tol = math.exp(2 * (1.5 - order))
        return heyoka.taylor_adaptive_batch(system, initial, tol=tol, fast_math=True)

    def sweep(solver: Any, members: Any) -> Any:
        ends = np.empty((len(members), len(initial), width))
        state, parameter = solver.state, solver.pars[0]
        for k, batch in enumerate(members):
            state[:], parameter[:] = initial, batch
            solver.set_time(0.0)
            solver.propagate_until(model.end)
            ends[k] = state
        return ends.transpose(0, 2, 1).reshape(-1, len(initial))

    def solve(rtol: float, _atol: float, repeats: int) -> tuple[float, list[float]]:
        # Its tolerance only chooses the order.
        solver = compiled(math.ceil(1 - math.log(rtol) / 2))
        members = np.reshape(MEMBERS * repeats, (-1, width))
        return timed(lambda: sweep(solver, members))

    return solve


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="where macrostep_subject was built")
    subject = str(parser.parse_args().binaries / "macrostep_subject")
    keep_to_one_core()

    rows = []
    for name, wanted in WORKLOADS.items():
        workload = Workload(name, 1e-2)
        solvers = [program([subject, m, str(workload.study)]) for m in ("auto", "rosenbrock")]
        solvers += [heyoka_solver(workload, width) for width in WIDTHS]
        _, exact = solvers[-1](1e-15, 0, 1)
        found = [calibrate(solve, workload, exact, TARGETS) for solve in solvers]
        for target in TARGETS:
            auto, rosenbrock, *widths = time_in_turn([entries[target] for entries in found])
            ratio = min(widths) / auto
            verdict = f", MISSED {wanted}x" if target == 1e-6 and ratio < wanted else ""
            times = map(figure, [auto, rosenbrock, min(widths)])
            rows.append([name, f"{target:.0e}", *times, f"{ratio:.2f}x{verdict}"])
    print("Microseconds per member:\n")
    print_table(["workload", "error", "auto", "rosenbrock", "heyoka", "auto against it"], rows)


if __name__ == "__main__":
    main()
