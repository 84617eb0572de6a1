"""Checks the relations on seeded random models, prints a tally, and shrinks what it finds."""

import argparse
import os
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from cases import Case
from comparison import Outcome, judge
from grammar import draw_case
from relations import RELATIONS, Relation
from shrinker import Finding, headline, report, shrink
from solver import Solver


@dataclass
class Tally:
    # By the back end of the first side.
    shapes: dict[str, set[object]] = field(default_factory=lambda: defaultdict(set))
    models: dict[str, set[object]] = field(default_factory=lambda: defaultdict(set))
    outcomes: Counter[tuple[str, Outcome]] = field(default_factory=Counter)
    # The first model of each shape and relation.
    findings: list[Finding] = field(default_factory=list)
    excused: list[Finding] = field(default_factory=list)
    faulty_models: int = 0

    def add_case(self, case: Case) -> None:
        shape = tuple((part.production.name, part.source) for part in case.parts)
        self.shapes[case.backend].add(shape)
        self.models[case.backend].update((shape, *m.numbers.values()) for m in case.models)

    def share_that_agrees(self) -> float:
        agree = sum(self.outcomes[relation.name, Outcome.AGREES] for relation in RELATIONS)
        return agree / self.outcomes.total()

    def text(self) -> str:
        lines = [f"{'':20}" + "".join(f"{outcome.value:>16}" for outcome in Outcome)]
        for relation in RELATIONS:
            counts = (self.outcomes[relation.name, outcome] for outcome in Outcome)
            lines.append(f"{relation.name:20}" + "".join(f"{count:16}" for count in counts))
        for backend, shapes in self.shapes.items():
            models = len(self.models[backend])
            lines.append(f"{backend}: {models} distinct models of {len(shapes)} distinct shapes")
        lines.append(f"{self.faulty_models} models fail or differ in some relation")
        return "\n".join(lines)


def choose_relations(case: Case, twins: int) -> list[Relation]:
    """All that cost next to nothing, and a random few of the others.

    The CPU spends its time on compiling, and the reference on solving.
    """

    def cost(relation: Relation) -> str:
        return relation.name if case.backend == "reference" and relation.twin else relation.kernel

    rows = range(len(case.models))
    relations = [r for r in RELATIONS if r.applies(case) and any(r.covers(case, i) for i in rows)]
    costs = sorted({cost(relation) for relation in relations} - {""})
    case.random("twins").shuffle(costs)
    return [relation for relation in relations if cost(relation) in ("", *costs[:twins])]


def check(solver: Solver, case: Case, relations: Iterable[Relation], tally: Tally) -> list[Finding]:
    """Adds to the tally. A model that one relation has caught is not reported by the next."""
    tally.add_case(case)
    findings: list[Finding] = []
    faulty: set[int] = set()
    for relation in relations:
        verdicts = judge(solver, relation, case)
        tally.outcomes.update((relation.name, verdict.outcome) for verdict in verdicts)
        new = [v for v in verdicts if v.is_finding and v.row not in faulty]
        excused = [v for v in verdicts if v.outcome in (Outcome.ILL_CONDITIONED, Outcome.SUSPECT)]
        faulty.update(verdict.row for verdict in new)
        findings += [Finding(relation, case, verdict) for verdict in new[:1]]
        tally.excused += [Finding(relation, case, verdict) for verdict in excused[:1]]
    tally.findings += findings
    tally.faulty_models += len(faulty)
    solver.results.clear()
    return findings


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        "scripts/random-models",
        description=__doc__,
        formatter_class=argparse.ArgumentDefaultsHelpFormatter,
    )
    add = parser.add_argument
    add("--program", type=Path, required=True, help="the macrostep to test")
    add("--seed", type=int, default=0, help="of the first shape; the others count on from it")
    add("--cpu", type=int, default=50, help="shapes on the CPU, which come first")
    add("--cpu-models", type=int, default=96, help="models of each of them")
    add("--reference", type=int, default=200, help="shapes on the reference alone")
    add("--reference-models", type=int, default=1, help="models of each of them")
    add("--twins", type=int, default=2, help="further kernels, or reference runs, for each shape")
    add("--relation", choices=[r.name for r in RELATIONS], metavar="NAME", help="check this alone")
    add("--shrink", type=int, default=3, help="findings to shrink")
    add("--excused", action="store_true", help="list ill-conditioned and suspect models too")
    return parser.parse_args()


def main() -> int:
    options = parse_arguments()
    solver, tally = Solver(options.program), Tally()
    plan = [(options.cpu_models, "cpu")] * options.cpu
    plan += [(options.reference_models, "reference")] * options.reference
    for seed, (models, backend) in enumerate(plan, options.seed):
        case = draw_case(seed, models, backend)
        named = [relation for relation in RELATIONS if relation.name == options.relation]
        for finding in check(solver, case, named or choose_relations(case, options.twins), tally):
            print(headline(finding), flush=True)
    for finding in tally.excused if options.excused else ():
        print(f"{finding.verdict.outcome.value}: {headline(finding)}")
    print(f"\n{tally.text()}")
    print("members solved:", ", ".join(f"{n} on {name}" for name, n in solver.runs.items()))
    print(f"{sum(os.times()[:4]):.0f} s of CPU", flush=True)
    for finding in tally.findings[: options.shrink]:
        print(f"\n{report(solver, shrink(solver, finding))}", flush=True)
    return 1 if tally.findings else 0


if __name__ == "__main__":
    sys.exit(main())
