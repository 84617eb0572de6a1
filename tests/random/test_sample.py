"""The first shapes of `scripts/random-models`, and all closed forms of events."""

from dataclasses import replace

import pytest
from cases import Case, Model, Part
from grammar import draw_case, draw_numbers
from jumps import EVENTS
from program import PROGRAM
from relations import RELATIONS
from runner import Tally, check, choose_relations
from shrinker import report, shrink
from solver import Solver


def assert_no_finding(case, relations):
    solver, tally = Solver(PROGRAM), Tally()
    if findings := check(solver, case, relations, tally):
        pytest.fail(report(solver, shrink(solver, findings[0])), pytrace=False)
    # Were most differences excused, or nothing compared, the test would say nothing.
    assert tally.share_that_agrees() > 0.9, tally.text()


@pytest.mark.parametrize("seed", range(6))
def test_nothing_matters_that_must_not(seed):
    case = draw_case(seed, 40, "cpu")
    assert_no_finding(case, choose_relations(case, twins=1))


def test_every_kind_of_event_meets_its_closed_form():
    """A few shapes leave most productions out, or wire them so that they seldom fire."""
    known = [production for production in EVENTS if production.solution]
    case = Case(0, tuple(Part(i, each) for i, each in enumerate(known, 1)), (), "cpu", "auto")
    case = replace(
        case, models=tuple(Model(i, draw_numbers(case, i, case.parts)) for i in range(40))
    )
    assert_no_finding(case, [relation for relation in RELATIONS if not relation.twin])
