"""Prints the NAME.expected.csv of a fixed-step NAME.toml, computed in 40-digit arithmetic.

It follows the schemes' definitions in docs/methods.md, and shares no code with macrostep. It
evaluates a study's expressions as Python, so give it only these studies.
"""

import functools
import itertools
import sys
from pathlib import Path

import mpmath
import tomllib
from mpmath import mpf

mpmath.mp.dps = 40
FUNCTIONS = {name: getattr(mpmath, name) for name in ("sin", "cos", "tanh", "exp", "pi")}


@functools.cache
def compiled(expression):
    return compile(expression.replace("^", "**"), "<study>", "eval")


def value(expression, names):
    is_number = not isinstance(expression, str)
    return mpf(expression) if is_number else eval(compiled(expression), FUNCTIONS, names)


def spaced(first, last, points):
    return [first + (last - first) * i / mpf(points - 1) for i in range(points)]


def axis(entry):
    if isinstance(entry, list):
        return [mpf(point) for point in entry]
    ends = entry["from"], entry["to"]
    if entry.get("log"):
        return [mpmath.exp(point) for point in spaced(*map(mpmath.log, ends), entry["points"])]
    return spaced(*ends, entry["points"])


def steps_in(length, period):
    return max(1, int(mpmath.ceil(length / period * (1 - mpf("1e-9")))))


def moved(u, h, slope, states):
    return u | {state: u[state] + h * slope[state] for state in states}


class Member:
    def __init__(self, study, varied):
        self.study = study
        self.names = {}
        for name, expression in (study["parameters"] | study["initial"]).items():
            self.names[name] = varied[name] if name in varied else value(expression, self.names)
        self.u = {state: self.names[state] for state in study["equations"]}
        method = study["method"]
        self.scheme, self.micro_steps = method["name"], method["micro_steps"]
        self.micro_dt = value(method["micro_dt"], self.names)
        self.macro_dt = value(method["macro_dt"], self.names)
        self.weights = method.get("weights", [0] * self.micro_steps + [1])

    def slope(self, t, u):
        names = self.names | u | {"t": t}
        for name, expression in self.study.get("definitions", {}).items():
            names[name] = value(expression, names)
        return {state: value(rhs, names) for state, rhs in self.study["equations"].items()}

    def step(self, t, length):
        is_hmm = self.scheme == "hmm"
        moving = self.study["fast"] if is_hmm else self.u
        v, slopes = self.u, [self.slope(t, self.u)]
        for m in range(1, self.micro_steps + 1):
            v = moved(v, self.micro_dt, slopes[-1], moving)
            slopes.append(self.slope(t if is_hmm else t + m * self.micro_dt, v))
        if self.scheme == "pi":
            return moved(v, length - self.micro_steps * self.micro_dt, slopes[-1], v)
        mean = {state: mpmath.fdot(self.weights, [k[state] for k in slopes]) for state in v}
        if is_hmm:
            return moved(v, length, mean, [state for state in v if state not in moving])
        return moved(self.u, length, mean, v)

    def advance(self, t, length):
        burst = self.micro_steps * self.micro_dt if self.scheme == "pi" else 0
        steps = steps_in(length, self.macro_dt + burst)
        is_euler = length / steps < burst
        if is_euler:
            steps = steps_in(length, self.micro_dt)
        h = length / steps
        for start in (t + i * h for i in range(steps)):
            u = self.u
            self.u = moved(u, h, self.slope(start, u), u) if is_euler else self.step(start, h)


def expected_rows(file):
    # The inputs are the doubles that macrostep reads.
    study = tomllib.loads(file.read_text(), parse_float=lambda text: mpf(float(text)))
    start, end = study["time"].get("start", 0), study["time"]["end"]
    save = study["time"].get("save", [end])
    times = save if isinstance(save, list) else spaced(start, end, save)
    vary, states = study["ensemble"]["vary"], study["equations"]
    columns = [f"initial.{name}" if name in states else name for name in vary]
    yield ["member", "t", *columns, *states, "status"]
    for index, point in enumerate(itertools.product(*map(axis, vary.values()))):
        member = Member(study, dict(zip(vary, point, strict=True)))
        for before, t in itertools.pairwise([start, *times]):
            if t > before:
                member.advance(mpf(before), mpf(t - before))
            yield [index, *map(float, [t, *point, *member.u.values()]), "ok"]


if __name__ == "__main__":
    for row in expected_rows(Path(sys.argv[1])):
        print(*row, sep=",")
