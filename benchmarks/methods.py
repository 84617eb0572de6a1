"""Draws error against work for every method that applies, on four examples."""

import argparse
import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from multiscale import AVERAGED_END, EXAMPLES
from numpy.typing import NDArray
from protocol import keep_to_one_core

import macrostep

METHODS = ["pi", "seamless-hmm", "hmm", "euler", "adaptive-pi", "rosenbrock", "explicit"]
LEAST_SECONDS = 0.03
Method = dict[str, Any]


def grid(names: list[str], **choices: list[Any]) -> list[Method]:
    combinations = itertools.product(names, *choices.values())
    return [dict(zip(["name", *choices], values, strict=True)) for values in combinations]


def tolerances(
    *exponents: int, names: tuple[str, ...] = ("adaptive-pi", "rosenbrock")
) -> list[Method]:
    return [
        {"name": name, "rtol": 10.0**-k, "atol": 10.0**-k, "max_steps": 10**8}
        for name in names
        for k in exponents
    ]


def in_eps(*steps: float) -> list[str]:
    return [f"{step}*eps" for step in steps]


@dataclass
class Example:
    title: str
    study: str
    settings: dict[str, Any]
    measured: str
    exact: Method | float
    methods: list[Method]

    def run(self, method: Method, samples: int = 1) -> macrostep.Result:
        settings: dict[str, Any] = self.settings | {"method": method}
        settings["ensemble.samples"] = samples * settings.get("ensemble.samples", 1)
        study = EXAMPLES / f"{self.study}.toml"
        return macrostep.run(study, set=settings, backend="cpu", threads=1)

    def ends(self, result: macrostep.Result) -> NDArray[Any]:
        return result[self.measured][:, -1]

    def points(self) -> Iterator[tuple[Method, float, float]]:
        """Each method with its seconds per member, and its root mean square error."""
        exact = self.exact if isinstance(self.exact, float) else self.ends(self.run(self.exact))
        for method in self.methods:
            result = self.run(method)
            error = float(np.sqrt(np.mean((self.ends(result) - exact) ** 2)))
            if not error < 0.3 * np.sqrt(np.mean(np.square(exact))):
                continue
            if result.report["seconds"] < LEAST_SECONDS:
                result = self.run(method, math.ceil(LEAST_SECONDS / result.report["seconds"]))
            yield method, result.report["seconds"] / len(result.ok), error


def examples() -> list[Example]:
    fixed = ["pi", "seamless-hmm", "hmm"]
    tight = {"name": "explicit", "rtol": 1e-7, "atol": 1e-7, "max_steps": 10**8}
    return [
        Example(
            "The paper's system: one fast rate, eps = 1e-5",
            "paper",
            {"time.save": [1], "ensemble.vary.a.points": 8, "ensemble.vary.b.points": 4},
            "y",
            {"name": "rosenbrock", "rtol": 1e-12},
            grid(
                fixed,
                micro_dt=in_eps(1),
                micro_steps=[1, 2],
                macro_dt=[0.1, 0.03, 0.01, 3e-3, 1e-3, 3e-4, 1e-4],
            )
            + grid(["euler"], micro_dt=in_eps(1.9, 1, 0.3, 0.1))
            + tolerances(2, 3, 4, 5, 6, 7, 8)
            + tolerances(3, 6, names=("explicit",)),
        ),
        Example(
            "BGK: 700 fast modes, eps = 1e-6",
            "bgk",
            {"time.save": [0.25], "ensemble.vary.p.points": 8},
            "rho",
            {"name": "rosenbrock", "rtol": 1e-11, "atol": 1e-11},
            grid(
                fixed[:2],
                micro_dt=in_eps(1),
                micro_steps=[1, 2, 3],
                macro_dt=[0.01, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5],
            )
            + grid(["euler"], micro_dt=in_eps(1.9, 1))
            + tolerances(2, 3, 4, 5, 6, 7)
            + tolerances(5, names=("explicit",)),
        ),
        Example(
            "Ornstein-Uhlenbeck: a noisy fast state, eps = 1e-6",
            "ornstein_uhlenbeck",
            {"time.save": [1], "ensemble.samples": 32},
            "y",
            AVERAGED_END,
            grid(
                ["hmm"],
                micro_dt=in_eps(0.5, 0.2, 0.05, 0.02),
                micro_steps=[10, 100, 1000],
                macro_dt=[0.03, 3e-3, 1e-3, 3e-4],
                burn_in=[0],
            )
            + grid(["euler"], micro_dt=in_eps(0.5, 0.2, 0.05, 0.02)),
        ),
        Example(
            "Lorenz 96: chaotic fast states, eps = 1e-5",
            "lorenz96",
            {"eps": 1e-5, "time.end": 0.25, "time.save": [0.25], "ensemble.samples": 8},
            "x",
            tight,
            grid(
                fixed[:2],
                micro_dt=in_eps(0.002),
                micro_steps=[25],
                macro_dt=[1e-3, 1e-4, 1e-5, 1e-6],
            )
            + grid(
                fixed[2:],
                micro_dt=in_eps(0.002),
                micro_steps=[25, 250],
                macro_dt=[3e-3, 1e-3, 3e-4, 1e-4, 3e-5],
                burn_in=[0],
            )
            + grid(["euler"], micro_dt=in_eps(0.004, 0.002))
            + tolerances(2, names=("adaptive-pi", "rosenbrock", "explicit")),
        ),
    ]


def front(points: list[tuple[Method, float, float]]) -> list[tuple[Method, float, float]]:
    """The points that are clearly more accurate than every faster one."""
    best: list[tuple[Method, float, float]] = []
    for point in sorted(points, key=lambda point: point[1]):
        if not best or point[2] < 0.8 * best[-1][2]:
            best.append(point)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="the picture")
    output = parser.parse_args().output
    keep_to_one_core()
    warnings.simplefilter("ignore", macrostep.MacrostepWarning)

    figure, panels = plt.subplots(2, 2, figsize=(10, 7.6), layout="constrained")
    for example, axes in zip(examples(), panels.flat, strict=True):
        print(example.title, flush=True)
        points = list(example.points())
        for name, marker, color in zip(METHODS, "osD^vPX", range(len(METHODS)), strict=True):
            best = front([point for point in points if point[0]["name"] == name])
            for method, seconds, error in best:
                print(f"  {1e6 * seconds:9.3g} us  {error:8.2g}  {method}", flush=True)
            times, errors = [point[1] for point in best], [point[2] for point in best]
            axes.plot(times, errors, marker=marker, mfc="none", color=f"C{color}", label=name)
        axes.set(title=example.title, xscale="log", yscale="log", xlabel="seconds per member")
        axes.set(ylabel=f"error in {example.measured} at the end")
        axes.grid(alpha=0.25)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(METHODS), frameon=False)
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()
