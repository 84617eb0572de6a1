"""The random tests must catch a planted fault, and excuse only what they should."""

from dataclasses import replace
from pathlib import Path

from cases import SAVED, Case, Model, Part
from comparison import Outcome, judge
from grammar import BLOCKS, TERMS, draw_case, draw_numbers
from program import PROGRAM, command, rows
from relations import RELATIONS
from shrinker import Finding, report, shrink
from solver import Solver
from study_text import member_table, study_text

PRODUCTION = {production.name: production for production in BLOCKS + TERMS}
RELATION = {relation.name: relation for relation in RELATIONS}


class Faulty(Solver):
    """Misreads one piece of every study."""

    def __init__(self, piece, misread):
        super().__init__(PROGRAM)
        self.piece, self.misread = piece, misread

    def run(self, study, members, words):
        return super().run(study.replace(self.piece, self.misread), members, words)


def chain(*names, models=4, method="auto"):
    """Each part reads the one before."""
    parts = tuple(Part(i + 1, PRODUCTION[name], i or None) for i, name in enumerate(names))
    case = Case(0, parts, (), "reference", method)
    return replace(
        case, models=tuple(Model(i, draw_numbers(case, i, parts)) for i in range(models))
    )


def outcomes(solver, relation, case):
    return [verdict.outcome for verdict in judge(solver, RELATION[relation], case)]


def test_a_seed_draws_the_same_models_and_another_seed_others():
    texts = [study_text(c) + member_table(c) for c in (draw_case(s, 3, "cpu") for s in (1, 1, 2))]
    assert texts[0] == texts[1] != texts[2]


def test_a_small_fault_is_found_and_shrunk_to_a_study_that_runs():
    case = chain("sawtooth", "oscillator", "wave", "leak", "spikes")
    relation = RELATION["clock state"]
    assert set(outcomes(Solver(PROGRAM), relation.name, case)) == {Outcome.AGREES}

    solver = Faulty("mod(clock", "mod(1.001*clock")
    verdict = next(verdict for verdict in judge(solver, relation, case) if verdict.is_finding)
    small = shrink(solver, Finding(relation, case, verdict))
    assert [part.production.name for part in small.case.parts] == ["sawtooth", "oscillator"]
    assert len(small.case.models) == 1

    Path("first.toml").write_text(report(solver, small).partition("# macrostep run second")[0])
    out, _ = command("run", "first.toml", "--backend", "reference")
    assert list(rows(out)[0]) == ["member", "t", "x2", "v2", "status"]


def test_a_fault_of_both_sides_is_found_by_a_closed_form():
    case = chain("integrator")
    assert set(outcomes(Solver(PROGRAM), "closed form", case)) == {Outcome.AGREES}
    solver = Faulty('x1 = "t"', 'x1 = "1.001*t"')
    assert set(outcomes(solver, "tighter tolerance", case)) == {Outcome.AGREES}
    assert set(outcomes(solver, "closed form", case)) == {Outcome.DIFFERS}


def test_a_failure_or_a_refusal_of_one_side_is_a_finding():
    for slope in ("log(-1 - t)", "nothing"):
        solver = Faulty('clock = "1"', f'clock = "{slope}"')
        assert set(outcomes(solver, "clock state", chain("leak"))) == {Outcome.FAILS}


def test_only_an_ill_conditioned_model_is_excused():
    """The first model's event falls on a saved time, so rounding decides what is saved."""
    models = tuple(Model(i, {"c1": c}) for i, c in enumerate([SAVED[2] - 1e-9, 1.0]))
    case = replace(chain("counter"), models=models)
    slightly_late, late = (Faulty("clock > c1", f"clock > c1 + {by}") for by in (1e-7, 0.1))
    assert outcomes(slightly_late, "clock state", case) == [Outcome.ILL_CONDITIONED, Outcome.AGREES]
    assert outcomes(late, "clock state", case) == [Outcome.DIFFERS, Outcome.DIFFERS]


def test_an_event_that_biases_noise_is_found():
    case = chain("additive noise", models=200, method="euler")
    assert set(outcomes(Solver(PROGRAM), "idle event", case)) == {Outcome.AGREES}
    solver = Faulty('set = { n0 = "n0" }', 'set = { x1 = "x1 - 0.2" }')
    assert Outcome.DIFFERS in outcomes(solver, "idle event", case)
