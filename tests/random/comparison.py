"""Judges a relation on each model of a case."""

import enum
from dataclasses import dataclass, replace

import numpy as np
from cases import FIXED_STEP, Array, Case, Model, Trait
from relations import Relation, Sameness
from solver import SOLVED, Result, Solver

ALLOWED = 100  # tolerances, of a column's size
FIXED_STEP_TOLERANCE = 1e-9  # the same steps differ by rounding alone
SMALLEST_SIZE = 1e-6  # of a state or an output; under it, a value of order 1 has cancelled
NUDGE = 30  # tolerances by which the numbers are moved, to see how much the model magnifies them
PROBES = 4  # nudged copies, in opposite pairs
SPREAD_MARGIN = 2  # so few copies show only part of the range of a chaotic value
STANDARD_ERRORS = 5  # by which means may differ
FEWEST_FOR_MEAN = 30  # models, for their mean to be about normal
STEP_BIAS = 10 * FIXED_STEP  # the error of a method of first order


class Outcome(enum.Enum):
    AGREES = "agree"
    ILL_CONDITIONED = "ill-conditioned"
    SUSPECT = "suspect"  # it differs, and the program has said that it may
    BOTH_FAIL = "both fail"  # "closed form" reports the failure itself
    FAILS = "fail"
    DIFFERS = "differ"


@dataclass(frozen=True)
class Verdict:
    row: int
    outcome: Outcome
    column: str = ""
    detail: str = ""
    statuses: tuple[str, ...] = ()  # of both sides, where one fails

    @property
    def is_finding(self) -> bool:
        return self.outcome in (Outcome.FAILS, Outcome.DIFFERS)


def distance(a: Array, b: Array) -> Array:
    """A NaN equals a NaN, and is infinitely far from a number."""
    with np.errstate(invalid="ignore"):
        gap = np.nan_to_num(np.abs(a - b), nan=np.inf, posinf=np.inf)
    return np.where((a == b) | (np.isnan(a) & np.isnan(b)), 0, gap)


def known_result(case: Case, result: Result) -> Result:
    """What the productions' formulas say, as far as each member ran."""
    columns = {}
    for part in case.parts if result.columns else ():
        production = part.production
        formulas = dict(production.identities)
        if part.source is None and not case.fixed_step:
            formulas |= production.solution
        values = {"t": np.array([case.saved])}
        for name in production.numbers:
            values[name] = np.array([[m.numbers[part.name(name)]] for m in case.models], float)
        for name in [*production.states, *production.outputs, *production.features]:
            if part.name(name) in result.columns:
                values[name] = result.columns[part.name(name)]
        stopped = np.array([[status == "stopped"] for status in result.statuses])
        for name, formula in formulas.items():
            unreached = stopped & (np.isnan(values[name]) | (name in production.features))
            columns[part.name(name)] = np.where(unreached, values[name], formula(values))
    return Result(["ok"] * len(case.models), columns)


def nudged(case: Case, model: Model, probe: int, by: float) -> Model:
    numbers = dict(model.numbers)
    for name, where in case.ranges.items():
        share = case.random("nudge", model.label, name, probe // 2).uniform(-1, 1)
        numbers[name] = where.nudge(numbers[name], (-1) ** probe * share * by)
    return Model(model.label, numbers)


def spread(solver: Solver, case: Case, row: int, by: float) -> dict[str, Array]:
    """How far each value, or an earlier one of its column, moves when the numbers are nudged."""
    if case.backend != "reference":  # which is a thousand times as tight as it is asked to be
        case = replace(case, rtol=case.rtol / 100)
    if case.has(Trait.NOISY):  # a path belongs to its row
        copies = (tuple(nudged(case, m, p, by) for m in case.models) for p in range(PROBES))
        probes = [(solver.solve(replace(case, models=models)), row) for models in copies]
    else:
        models = tuple(nudged(case, case.models[row], p, by) for p in range(PROBES))
        result = solver.solve(replace(case, models=models))
        probes = [(result, p) for p in range(PROBES)]
    solved = [(result, i) for result, i in probes if result.statuses[i] in SOLVED]
    spreads = {}
    for name in solved[0][0].columns if solved else ():
        values = np.array([result.columns[name][i] for result, i in solved])
        spreads[name] = np.maximum.accumulate(distance(values[:, None], values).max(axis=(0, 1)))
    return spreads


class Comparison:
    def __init__(self, solver: Solver, relation: Relation, case: Case) -> None:
        self.solver, self.relation, self.case = solver, relation, case
        self.twin = relation.twin(case) if relation.twin else case
        self.first = solver.solve(case)
        self.second = solver.solve(self.twin) if relation.twin else known_result(case, self.first)
        self.tolerance = FIXED_STEP_TOLERANCE if case.fixed_step else max(case.rtol, self.twin.rtol)
        self.times = [time for time in case.saved if time in self.twin.saved]
        self.features = {p.name(name) for p in case.parts for name in p.production.features}
        self.names = [name for name in self.first.columns if name in self.second.columns]

    def shared(self, name: str, values: Array, case: Case) -> Array:
        """The values at the times that both sides save."""
        if name in self.features:
            return values
        return values[..., [case.saved.index(time) for time in self.times]]

    def pair(self, name: str) -> tuple[Array, Array]:
        first, second = self.first.columns[name], self.second.columns[name]
        return self.shared(name, first, self.case), self.shared(name, second, self.twin)

    def size(self, name: str, row: int) -> float:
        """A feature is as accurate as what it reads, which is of order 1."""
        values = np.abs(self.first.columns[name][row])
        least = 1 if name in self.features else SMALLEST_SIZE
        return float(values.max(initial=least, where=np.isfinite(values)))

    def by_status(self, row: int) -> Verdict | None:
        statuses = self.first.statuses[row], self.second.statuses[row]
        if all(status in SOLVED for status in statuses):
            return None
        outcome = Outcome.FAILS if set(statuses) & set(SOLVED) else Outcome.BOTH_FAIL
        return Verdict(row, outcome, detail=" against ".join(statuses), statuses=statuses)

    def by_values(self, row: int, spreads: dict[str, Array]) -> Verdict | None:
        for name in self.names:
            first, second = (values[row] for values in self.pair(name))
            allowed = np.zeros_like(first)
            if self.relation.sameness is not Sameness.BITS:
                allowed += ALLOWED * self.tolerance * self.size(name, row)
            if name in spreads:
                moved = self.shared(name, spreads[name], self.case)
                allowed = np.where(moved > allowed, SPREAD_MARGIN * moved, allowed)
            beyond = np.flatnonzero(distance(first, second) > allowed)
            if beyond.size:
                i = beyond[0]
                place = "" if name in self.features else f" at t = {self.times[i]:.6g}"
                detail = f"{name}{place} is {first[i]:.9g} against {second[i]:.9g}"
                return Verdict(row, Outcome.DIFFERS, name, f"{detail}, allowed {allowed[i]:.2g}")
        return None

    def by_conditioning(self, row: int) -> Verdict:
        """A difference is put down to the model if nudged numbers make one about as large.

        Each back end must show that, so that one whose results are erratic does not excuse itself.
        """
        verdict = self.by_values(row, {})
        if not verdict or self.relation.sameness is Sameness.BITS:
            return verdict or Verdict(row, Outcome.AGREES)
        if row in self.first.suspects | self.second.suspects:
            return replace(verdict, outcome=Outcome.SUSPECT)
        for backend in dict.fromkeys([self.case.backend, "reference"]):
            case = replace(self.case, backend=backend)
            if beyond := self.by_values(
                row, spread(self.solver, case, row, NUDGE * self.tolerance)
            ):
                return beyond
        return replace(verdict, outcome=Outcome.ILL_CONDITIONED)

    def by_mean(self, rows: list[int]) -> list[Verdict]:
        """Whatever the numbers, the difference of two runs of one law has a mean of 0."""
        for name in self.names:
            first, second = (values[rows, -1] for values in self.pair(name))
            for power in (1, 2):
                # Bounded, so that no heavy tail upsets the test.
                gaps = np.tanh(first) ** power - np.tanh(second) ** power
                gaps = gaps[np.isfinite(gaps)]
                if gaps.size < FEWEST_FOR_MEAN:
                    continue
                allowed = STANDARD_ERRORS * gaps.std(ddof=1) / np.sqrt(gaps.size) + STEP_BIAS
                if abs(gaps.mean()) > allowed:
                    detail = f"the mean of tanh({name})^{power} moves by {-gaps.mean():.3g}"
                    detail += f", allowed {allowed:.2g}"
                    return [Verdict(row, Outcome.DIFFERS, name, detail) for row in rows]
        return [Verdict(row, Outcome.AGREES) for row in rows if len(rows) >= FEWEST_FOR_MEAN]

    def verdicts(self, rows: list[int]) -> list[Verdict]:
        failures = [verdict for row in rows if (verdict := self.by_status(row))]
        rows = [row for row in rows if not self.by_status(row)]
        if not self.names:
            return failures
        if self.relation.sameness is Sameness.TOLERANCE_OR_MEAN and self.case.fixed_step:
            return failures + self.by_mean(rows)
        return failures + [self.by_conditioning(row) for row in rows]


def judge(solver: Solver, relation: Relation, case: Case) -> list[Verdict]:
    """A verdict for each model that the relation covers."""
    case = replace(case, models=case.models[: relation.sample])
    rows = [row for row in range(len(case.models)) if relation.covers(case, row)]
    if not rows or not relation.applies(case):
        return []
    return Comparison(solver, relation, case).verdicts(rows)
