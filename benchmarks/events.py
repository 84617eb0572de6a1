"""A spiking cell with resets beside Boost.odeint, at equal measured error. Prints Markdown."""

import argparse
from pathlib import Path

from compare import TARGETS, figure, print_table, program, time_in_turn
from protocol import Workload, calibrate, keep_to_one_core

SPIKING = Workload("spiking", 1.0)
TARGET_RATIO = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("binaries", type=Path, help="where macrostep_peer was built")
    binaries = parser.parse_args().binaries
    keep_to_one_core()
    peer = str(binaries / "macrostep_peer")
    solvers = {
        "auto": program([str(binaries / "macrostep_subject"), "auto", str(SPIKING.study)]),
        "odeint dopri5": program([peer, "dopri5", SPIKING.name]),
        "odeint rosenbrock4": program([peer, "odeint", SPIKING.name]),
    }
    _, exact = solvers["odeint dopri5"](1e-14, 1e-14, 1)
    found = [calibrate(solve, SPIKING, exact, TARGETS) for solve in solvers.values()]

    rows = []
    for target in TARGETS:
        entries = [by_target[target] for by_target in found]
        own, *peers = time_in_turn(entries)
        verdict = "" if min(peers) >= TARGET_RATIO * own else ", MISSED"
        cells = [f"{figure(entry.microseconds)} at {entry.rtol:.1e}" for entry in entries]
        rows.append([f"{target:.0e}", *cells, f"{min(peers) / own:.1f}x{verdict}"])
    print("Microseconds per member, and the rtol that met the error:\n")
    print_table(["error", *solvers, f"against the faster (target {TARGET_RATIO}x)"], rows)


if __name__ == "__main__":
    main()
