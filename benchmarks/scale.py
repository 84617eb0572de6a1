"""Start-up, memory, output and ranks: whole commands, each against its target. Prints Markdown."""

import argparse
import os
import re
import select
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from protocol import WORKLOADS

HERE = Path(__file__).parent
ROBERTSON = HERE / "workloads" / "robertson.toml"
PAPER = HERE.parent / "examples" / "paper.toml"
ONE_THREAD = ("--threads", 1, "--summary", os.devnull)
Row = tuple[str, float, str]  # what, the figure, and a target such as "< 1.5"


@dataclass
class Usage:
    seconds: float
    megabytes: float


class Runner:
    def __init__(self, program: Path, scratch: Path) -> None:
        self.program = program
        self.scratch = scratch
        self.cache = scratch / "cache"

    def once(self, *arguments: object, launcher: tuple[str, ...] = ()) -> Usage:
        command = [*launcher, str(self.program), "run", "--quiet", "--backend", "cpu"]
        began = time.perf_counter()
        process = subprocess.Popen(
            [*command, *map(str, arguments)],
            stdout=subprocess.DEVNULL,
            env=os.environ | {"XDG_CACHE_HOME": str(self.cache)},
        )
        # From /proc, since getrusage would count the memory of this script, which the child forked.
        peak = 0
        status = Path(f"/proc/{process.pid}/status")
        ended = os.pidfd_open(process.pid)
        while not select.select([ended], [], [], 0.05)[0]:
            peak = max([peak, *map(int, re.findall(r"VmHWM:\s*(\d+)", status.read_text()))])
        os.close(ended)
        if process.wait() != 0:
            raise RuntimeError(f"{process.args!r} failed")
        return Usage(time.perf_counter() - began, peak / 1024)

    def best(self, *arguments: object, launcher: tuple[str, ...] = ()) -> Usage:
        runs = [self.once(*arguments, launcher=launcher) for _ in range(3)]
        return min(runs, key=lambda usage: usage.seconds)

    def ratio(self, first: list[object], second: list[object]) -> float:
        """Of the best times of two commands, run in turn."""
        pairs = [(self.once(*first).seconds, self.once(*second).seconds) for _ in range(6)]
        return min(above for above, _ in pairs) / min(below for _, below in pairs)

    def cold(self, *arguments: object) -> float:
        shutil.rmtree(self.cache, ignore_errors=True)
        return self.once(*arguments).seconds


def sweep(members: float, *more: object) -> list[object]:
    return [ROBERTSON, "--set", f"ensemble.vary.p={{from=0.5, to=2, points={members:.0f}}}", *more]


def start_up(run: Runner) -> Iterator[Row]:
    small = [PAPER, "--set", "ensemble.vary={}"]
    yield "first run of the paper's system, s", min(run.cold(*small) for _ in range(3)), "< 1.5"
    yield "a later run, ms", 1e3 * run.best(*small).seconds, "< 50"
    for name in ("lorenz", "hodgkin_huxley", "robertson", "hires"):
        seconds = min(run.cold(HERE / "workloads" / f"{name}.toml") for _ in range(3))
        yield f"first run of {name}, s", seconds, "< 1.5"

    # A Brusselator on 132 cells.
    cells = 132
    lines = ["time.end = 1"]
    for i in range(cells):
        near = [max(i - 1, 0), min(i + 1, cells - 1)]
        u, v = (f"400*({s}{near[0]} - 2*{s}{i} + {s}{near[1]})" for s in "uv")
        lines += [f"equations.u{i} = '1 + u{i}^2*v{i} - 4*u{i} + {u}'", f"initial.v{i} = 3"]
        lines += [
            f"equations.v{i} = '3*u{i} - u{i}^2*v{i} + {v}'",
            f"initial.u{i} = 'sin({i}) + 1'",
        ]
    study = run.scratch / "large.toml"
    study.write_text("\n".join(lines))
    yield "first run of a 264-state model, s", run.cold(study), "< 30"

    lines = ["time.end = 1"]
    for i in range(2 * cells):
        terms = " + ".join(f"{(i * j % 89 - 44) / 4e4}*y{j}" for j in range(2 * cells))
        lines += [f"equations.y{i} = '{terms} - y{i}'", f"initial.y{i} = 1"]
    study.write_text("\n".join(lines))
    yield "the same with every state in every equation, s", run.cold(study), "< 30"

    began = time.perf_counter()
    subprocess.run([run.program, "bounds", PAPER], check=True, capture_output=True)
    yield "bounds on the paper's system, s", time.perf_counter() - began, "< 2"


def growth(run: Runner) -> Iterator[Row]:
    store = ["-o", run.scratch / "out.zarr", "--overwrite"]
    small, large = run.best(*sweep(1e6, *store)), run.once(*sweep(1e7, *store))
    yield "peak memory at 1e7 members, MB", large.megabytes, "< 256"
    yield "that over the peak at 1e6", large.megabytes / small.megabytes, "< 1.2"
    yield "time at 1e7 over ten times that at 1e6", large.seconds / small.seconds / 10, "< 1.2"
    saves = run.once(*sweep(4096, "--set", "time.save=10000", *store))
    yield "peak memory with 1e4 saved times, MB", saves.megabytes, "< 256"

    summary = ["--summary", os.devnull]
    ratio = run.ratio(sweep(2e6, *store, *summary), sweep(2e6, *summary))
    yield "time with Zarr output over time without", ratio, "< 1.15"
    saving = sweep(5e4, "--set", "time.save=101")
    ratio = run.ratio([*saving, "-o", run.scratch / "out.csv"], [*saving, *store])
    yield "time with CSV over time with Zarr, at 101 saved times", ratio, ""


def own_scale(run: Runner) -> Iterator[Row]:
    for study in (workload.study for workload in WORKLOADS):
        members = 1e4 if study.stem == "wide32" else 1e5
        work = [study, *sweep(members, *ONE_THREAD)[1:]]
        ratio = run.ratio(work, [*work, "--set", "method.atol=1e-9"])
        yield f"{study.stem} with no atol over atol = 1e-9", ratio, "< 1.1"


def powers(run: Runner) -> Iterator[Row]:
    named = HERE / "workloads" / "repressilator.toml"
    literal = run.scratch / "literal.toml"
    literal.write_text(named.read_text().replace("^n", "^3").replace(", n = 3", ""))
    work = sweep(2e4, *ONE_THREAD)[1:]
    ratio = run.ratio([named, *work], [literal, *work])
    yield "x^n with a parameter n = 3 over x^3", ratio, "< 1.5"
    ratio = run.ratio([named, *work, "--set", "ensemble.vary.n=[3]"], [literal, *work])
    yield "the same where n is varied", ratio, "< 1.5"


def half_stiff(run: Runner) -> Iterator[Row]:
    """Van der Pol's oscillator, with members that are stiff and not in turn."""
    study = run.scratch / "half.toml"
    study.write_text(
        "parameters.mu = 1\nequations = {x = 'v', v = 'mu*(1 - x^2)*v - x'}\n"
        "initial = {x = 0.5, v = 0}\ntime.end = 50\nmethod.atol = 1e-8\n"
    )

    def work(rates: list[int], *more: str) -> list[object]:
        axes = f"ensemble.vary={{x={{from=0.3, to=0.7, points=3e4}}, mu={rates}}}"
        return [study, "--set", axes, *ONE_THREAD, *more]

    sides = [work([1, 300]), work([1]), work([300], "--set", "method.name=rosenbrock")]
    rounds = [[run.once(*side).seconds for side in sides] for _ in range(6)]
    both, *halves = map(min, zip(*rounds, strict=True))
    yield (
        "a sweep that is half stiff over its halves, each by its method",
        both / sum(halves),
        "< 1.3",
    )


def tables(run: Runner) -> Iterator[Row]:
    seconds = []
    for rows in (10**6, 10**7):
        table = run.scratch / "members.csv"
        with table.open("w") as file:
            file.write("p,y1\n")
            file.writelines(f"{0.5 + i / rows},1\n" for i in range(rows))
        no_steps = ["--set", "time.end=0", "--summary", os.devnull]
        seconds.append(run.best(ROBERTSON, "--members", table, *no_steps).seconds)
    yield "a table of 1e7 rows over ten times one of 1e6", seconds[1] / seconds[0] / 10, "< 1.2"


def ranks(run: Runner) -> Iterator[Row]:
    if not shutil.which("mpirun"):
        return
    work = sweep(1e7, *ONE_THREAD)
    one, two = (run.best(*work, launcher=("mpirun", "--allow-run-as-root", "-n", n)) for n in "12")
    yield "two ranks over one", one.seconds / two.seconds, "> 1.7"


def python_call() -> Iterator[Row]:
    import macrostep

    macrostep.run(ROBERTSON, backend="cpu")
    began = time.perf_counter()
    for i in range(500):
        macrostep.run(ROBERTSON, set={"p": 1 + i / 500}, backend="cpu")
    yield "a Python call, its one member included, ms", (time.perf_counter() - began) * 2, "< 2"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("--python", action="store_true", help="also time the Python package")
    arguments = parser.parse_args()
    print("| what | measured | target |\n| --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        run = Runner(arguments.program, Path(scratch))
        parts = [start_up(run), growth(run), own_scale(run), powers(run), half_stiff(run)]
        parts += [tables(run), ranks(run)]
        for part in [*parts, python_call()] if arguments.python else parts:
            for what, value, target in part:
                is_met = not target or (value < float(target[1:])) == (target[0] == "<")
                print(
                    f"| {what} | {value:.3g} | {target}{'' if is_met else ', MISSED'} |", flush=True
                )


if __name__ == "__main__":
    main()
