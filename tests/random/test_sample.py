"""The first shapes of `scripts/random-models`."""

import pytest
from grammar import draw_case
from program import PROGRAM
from runner import Tally, check, choose_relations
from shrinker import report, shrink
from solver import Solver


@pytest.mark.parametrize("seed", range(6))
def test_nothing_matters_that_must_not(seed):
    case, solver, tally = draw_case(seed, 40, "cpu"), Solver(PROGRAM), Tally()
    findings = check(solver, case, choose_relations(case, twins=1), tally)
    if findings:
        pytest.fail(report(solver, shrink(solver, findings[0])), pytrace=False)
    # Were most differences excused, or nothing compared, the test would say nothing.
    assert tally.share_that_agrees() > 0.9, tally.text()
