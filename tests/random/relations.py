"""What must not matter. To add a relation, add it to RELATIONS."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, replace

from cases import SPAN, Case, Event, Model, Numbers, Part, Production, Range, Trait, Units
from grammar import draw_numbers, suits
from jumps import COUNTER
from ranges import LEVEL, POSITIVE

NEVER = 1e30
TINY_LAG = 1e-9
FLOAT32_RTOL = 1e-5
FLOAT32_WIDTH = 1e-2  # float32 places a value of order 1 within FLOAT32_RTOL of this


class Sameness(enum.Enum):
    BITS = enum.auto()
    TOLERANCE = enum.auto()
    # A fixed step that is cut gives other values, but the same on average.
    TOLERANCE_OR_MEAN = enum.auto()


@dataclass(frozen=True)
class Relation:
    name: str
    twin: Callable[[Case], Case] | None  # None compares the case with what its productions know
    applies: Callable[[Case], bool] = lambda case: True
    covers: Callable[[Case, int], bool] = lambda case, row: True
    sameness: Sameness = Sameness.TOLERANCE
    kernel: str = ""  # names the further kernel that the twin needs; relations may share one
    sample: int | None = None  # the most models of a case to check, where the twin is slow


def with_numbers(case: Case, more: Callable[[Model], Numbers]) -> Case:
    models = (Model(model.label, {**model.numbers, **more(model)}) for model in case.models)
    return replace(case, models=tuple(models))


def adaptive(case: Case) -> bool:
    return not case.fixed_step


def compiled(case: Case) -> bool:
    return case.backend != "reference"


# No other part reads it, so it changes nothing in them.
BYSTANDER = Production(
    "bystander",
    numbers={"event": LEVEL, "switch": LEVEL, "tick": POSITIVE},
    states={"x": ("u > switch", "1"), "n": COUNTER},
    events=(Event("u > event", set={"n": "n"}), Event(at=("tick",), every="tick", set={"n": "n"})),
)


def with_bystander(case: Case, active: str) -> Case:
    """All but the active one of the bystander's numbers are put out of reach."""
    signals = [p.label for p in case.parts if p.production.signal and p.production.states]
    source = min(signals, key=lambda label: case.random("watched", label).random(), default=None)
    part = Part(0, BYSTANDER, source)
    idle = {part.name(name): NEVER for name in BYSTANDER.numbers if name != active}
    twin = with_numbers(case, lambda model: draw_numbers(case, model.label, [part]) | idle)
    return replace(twin, parts=(*case.parts, part))


def in_units(case: Case, units: Units, states: Range | None = None) -> Case:
    def state_units(model: Model) -> Numbers:
        return {
            f"unit_{state}": states.draw(case.random(model.label, state)) if states else 1
            for state in case.states
        }

    return replace(with_numbers(case, state_units), units=units)


def other_time_unit(case: Case) -> Case:
    return in_units(case, Units(second=Range(1e-12, 1e12, log=True).draw(case.random("second"))))


def other_state_units(case: Case) -> Case:
    return in_units(case, Units(), Range(1e-20, 1e20, (1,), log=True))


def shifted(case: Case) -> Case:
    origin = Range(-1000, 1000, (-SPAN, -1, 1)).draw(case.random("origin"))
    return in_units(case, Units(origin=origin))


def numbers_named(case: Case, row: int, name: str) -> dict[str, float]:
    names = (part.name(name) for part in case.parts if name in part.production.numbers)
    return {name: case.models[row].numbers[name] for name in names}


def with_tiny_lags(case: Case) -> Case:
    lags = numbers_named(case, 0, "lag")
    return with_numbers(case, lambda model: {lag: model.numbers[lag] or TINY_LAG for lag in lags})


def among_others(case: Case) -> Case:
    """Odd rows keep their place, on which their noise depends, and even rows are drawn anew."""
    models = list(case.models)
    for row in range(0, len(models), 2):
        label = -1 - models[row].label
        models[row] = Model(label, draw_numbers(case, label, case.parts))
    return replace(case, models=tuple(models), batch=3)


def with_more_saved_times(case: Case) -> Case:
    random = case.random("saved")
    more = [random.uniform(0, SPAN) for _ in range(20)] + [1e-9, 0.5, 1, 2]
    return replace(case, saved=tuple(sorted({*case.saved, *more})))


def on_reference(case: Case) -> Case:
    return replace(case, backend="reference")


def by_method(method: str) -> Relation:
    def applies(case: Case) -> bool:
        suited = all(suits(method, part.production) for part in case.parts)
        return compiled(case) and adaptive(case) and case.method != method and suited

    return Relation(method, lambda case: replace(case, method=method), applies, kernel=method)


RELATIONS = (
    Relation("closed form", None),
    Relation("reference", on_reference, lambda case: compiled(case) and adaptive(case), sample=3),
    Relation("reference's steps", on_reference, lambda case: compiled(case) and case.fixed_step),
    Relation("tighter tolerance", lambda case: replace(case, rtol=case.rtol / 100), adaptive),
    Relation("more saved times", with_more_saved_times, adaptive),
    Relation("one saved time", lambda case: replace(case, saved=case.saved[-1:]), adaptive),
    Relation(
        "other members", among_others, covers=lambda _, row: row % 2 == 1, sameness=Sameness.BITS
    ),
    Relation(
        "tiny lag",
        with_tiny_lags,
        adaptive,
        covers=lambda case, row: 0 in numbers_named(case, row, "lag").values(),
    ),
    Relation(
        "idle event",
        lambda case: with_bystander(case, "event"),
        sameness=Sameness.TOLERANCE_OR_MEAN,
        kernel="bystander",
    ),
    Relation(
        "idle schedule", lambda case: with_bystander(case, "tick"), adaptive, kernel="bystander"
    ),
    Relation("idle switch", lambda case: with_bystander(case, "switch"), kernel="bystander"),
    Relation("clock state", lambda case: replace(case, clock=True), adaptive, kernel="clock"),
    Relation("unit of time", other_time_unit, kernel="units"),
    Relation("units of states", other_state_units, kernel="units"),
    Relation("shifted start", shifted, kernel="units"),
    by_method("explicit"),
    by_method("rosenbrock"),
    by_method("adaptive-pi"),
    Relation(
        "float32",
        lambda case: replace(case, precision="f32", rtol=FLOAT32_RTOL),
        lambda case: compiled(case) and adaptive(case) and not case.has(Trait.DOUBLE),
        lambda case, row: all(
            w >= FLOAT32_WIDTH for w in numbers_named(case, row, "width").values()
        ),
        kernel="float32",
    ),
)
