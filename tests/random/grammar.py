"""Draws a shape, and its models, from a seed.

    shape = block, 2 to 5 times
    block = a production of BLOCKS, whose input is a chain
    chain = t | the signal of an earlier block | a production of TERMS, whose input is a chain

Signals flow forward, except that a block with the trait FEEDBACK may read its own. So there is no
chaos, and nearly all models are well-conditioned.
"""

from collections.abc import Iterable
from dataclasses import replace
from random import Random

from cases import FIXED_STEP_METHODS, Case, Model, Part, Production, Trait
from equations import NOISY, SMOOTH, SWITCHED, WIDE_SCALES
from jumps import EVENTS, FEATURES
from terms import TERMS

BLOCKS = SMOOTH + WIDE_SCALES + SWITCHED + NOISY + EVENTS + FEATURES
METHODS = {
    "auto": 8,
    "explicit": 4,
    "rosenbrock": 4,
    "adaptive-pi": 1,
    "euler": 2,
    "hmm": 0.5,
    "pi": 0.5,
    "seamless-hmm": 0.5,
}
NOISE_METHODS = ("euler", "hmm")


def suits(method: str, production: Production) -> bool:
    barred = Trait.NONE if method in NOISE_METHODS else Trait.NOISY
    if method in FIXED_STEP_METHODS:
        barred |= Trait.ADAPTIVE
    if method in ("explicit", "adaptive-pi"):
        barred |= Trait.STIFF
    return not production.traits & barred


def draw_parts(random: Random, method: str) -> tuple[Part, ...]:
    blocks = [block for block in BLOCKS if suits(method, block)]
    # Feedback is the only way for a term to act on the state that it reads, so it is drawn often.
    weights = [6 if block.traits & Trait.FEEDBACK else 1 for block in blocks]
    first = [block for block in (NOISY if method in NOISE_METHODS else blocks) if block.states]
    if method == "hmm":  # whose fast state is the first, and which sees no event within a burst
        first = [block for block in first if not block.events]
    parts: list[Part] = []
    signals: list[int | None] = [None]
    for block in [random.choice(first), *random.choices(blocks, weights, k=random.randint(1, 4))]:
        terms = random.choices(TERMS, k=random.randint(0, 2)) if block.reads_input else []
        label = len(parts) + len(terms) + 1
        source = random.choice(signals) if block.reads_input else None
        if terms and block.traits & Trait.FEEDBACK and random.random() < 0.7:
            source = label
        for production in [*terms, block]:
            parts.append(Part(len(parts) + 1, production, source))
            source = len(parts)
        if block.signal:
            signals.append(label)
    return tuple(parts)


def draw_numbers(case: Case, label: int, parts: Iterable[Part]) -> dict[str, float]:
    return {
        part.name(name): where.draw(case.random(label, part.label, name))
        for part in parts
        for name, where in part.production.numbers.items()
    }


def draw_case(seed: int, models: int, backend: str) -> Case:
    random = Random(seed)
    [method] = random.choices(list(METHODS), list(METHODS.values()))
    case = Case(seed, draw_parts(random, method), (), backend, method)
    drawn = (Model(label, draw_numbers(case, label, case.parts)) for label in range(models))
    return replace(case, models=tuple(drawn))
