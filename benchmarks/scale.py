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

    def cold(self, *arguments: object) -> float:
        shutil.rmtree(self.cache, ignore_errors=True)
        return self.once(*arguments).seconds


def sweep(members: float, *more: object) -> list[object]:
    return [ROBERTSON, "--set", f"ensemble.vary.p={{from=0.5, to=2, points={members:.0f}}}", *more]


def start_up(run: Runner) -> Iterator[Row]:
    small = [PAPER, "--set", "ensemble.vary={}"]
    yield "first run of the paper's system, s", min(run.cold(*small) for _ in range(3)), "< 1.5"
    yield "a later run, ms", 1e3 * run.best(*small).seconds, "< 50"
    yield "first run of Robertson by auto, s", min(run.cold(ROBERTSON) for _ in range(3)), "< 1.5"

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
    pairs = [
        (run.once(*sweep(2e6, *store, *summary)), run.once(*sweep(2e6, *summary))) for _ in range(5)
    ]
    stored, plain = (min(usage.seconds for usage in side) for side in zip(*pairs, strict=True))
    yield "time with Zarr output over time without", stored / plain, "< 1.15"


def own_scale(run: Runner) -> Iterator[Row]:
    for study in (workload.study for workload in WORKLOADS):
        members = 1e4 if study.stem == "wide32" else 1e5
        work = [study, *sweep(members, "--threads", 1, "--summary", os.devnull)[1:]]
        pairs = [(run.once(*work), run.once(*work, "--set", "method.atol=1e-9")) for _ in range(6)]
        own, given = (min(usage.seconds for usage in side) for side in zip(*pairs, strict=True))
        yield f"{study.stem} with no atol over atol = 1e-9", own / given, "< 1.1"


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
    work = sweep(1e7, "--threads", 1, "--summary", os.devnull)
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
        parts = [start_up(run), growth(run), own_scale(run), tables(run), ranks(run)]
        for part in [*parts, python_call()] if arguments.python else parts:
            for what, value, target in part:
                is_met = (value < float(target[1:])) == (target[0] == "<")
                print(
                    f"| {what} | {value:.3g} | {target}{'' if is_met else ', MISSED'} |", flush=True
                )


if __name__ == "__main__":
    main()
