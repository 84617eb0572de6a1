"""Makes a finding small: fewer models, fewer parts and rounder numbers, while it still shows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from cases import Case, Model, Part
from comparison import Verdict, judge
from relations import Relation
from solver import Solver
from study_text import arguments, member_table, study_text


@dataclass(frozen=True)
class Finding:
    relation: Relation
    case: Case
    verdict: Verdict

    @property
    def part(self) -> Part | None:
        """The one whose column differs."""
        label = re.search(r"\d+", self.verdict.column)
        return next((p for p in self.case.parts if label and p.label == int(label[0])), None)


def fewer_models(finding: Finding) -> Iterator[Case]:
    case, row = finding.case, finding.verdict.row
    models, half = case.models, len(case.models) // 2
    for kept in (
        models[row : row + 1],
        models[max(row - 1, 0) : row + 1],
        models[:half],
        models[half:],
    ):
        if 0 < len(kept) < len(models):
            yield replace(case, models=kept)


def upstream(case: Case, part: Part) -> tuple[Part, ...]:
    """The part and all that it reads."""
    sources = {each.label: each.source for each in case.parts}
    labels = set()
    label: int | None = part.label
    while label is not None and label not in labels:
        labels.add(label)
        label = sources[label]
    return tuple(each for each in case.parts if each.label in labels)


def without(case: Case, gone: Part) -> tuple[Part, ...]:
    """What read a term now reads that term's input, and what read a block reads t."""
    source = None if gone.production.states else gone.source
    kept = (part for part in case.parts if part is not gone)
    return tuple(replace(p, source=source) if p.source == gone.label else p for p in kept)


def fewer_parts(finding: Finding) -> Iterator[Case]:
    case = finding.case
    suspects = [finding.part] if finding.part else [p for p in case.parts if p.production.states]
    choices = [upstream(case, part) for part in suspects]
    choices += [without(case, part) for part in case.parts if part is not finding.part]
    for parts in choices:
        smaller = replace(case, parts=parts)
        # Without numbers there is no member table.
        if (
            len(parts) < len(case.parts)
            and smaller.states
            and (smaller.ranges or len(case.models) == 1)
        ):
            yield smaller


def plainer_numbers(finding: Finding) -> Iterator[Case]:
    case = finding.case
    if len(case.models) > 1:
        return
    [model] = case.models
    for name in case.ranges:
        for digits in (1, 3):
            number = float(f"{model.numbers[name]:.{digits}g}")
            if number != model.numbers[name]:
                yield replace(case, models=(Model(model.label, {**model.numbers, name: number}),))


def unswept(finding: Finding) -> Iterator[Case]:
    if finding.case.varied and len(finding.case.models) == 1:
        yield replace(finding.case, varied=False)


def shrink(solver: Solver, finding: Finding) -> Finding:
    def retry(case: Case) -> Finding | None:
        verdicts = judge(solver, finding.relation, case)
        same = (verdict for verdict in verdicts if verdict.statuses == finding.verdict.statuses)
        return next((Finding(finding.relation, case, v) for v in same if v.is_finding), None)

    # Parts come again, since a plainer number can make one needless.
    for candidates in (
        fewer_models,
        fewer_parts,
        fewer_models,
        plainer_numbers,
        fewer_parts,
        unswept,
    ):
        while smaller := next(filter(None, map(retry, candidates(finding))), None):
            finding = smaller
    return finding


def headline(finding: Finding) -> str:
    case, verdict = finding.case, finding.verdict
    model = case.models[verdict.row].label
    where = f"shape {case.seed}, model {model}, {case.method} on {case.backend}"
    parts = upstream(case, finding.part) if finding.part else case.parts
    names = ", ".join(part.production.name for part in parts)
    return f"{finding.relation.name}: {verdict.detail} ({where}: {names})"


def report(solver: Solver, finding: Finding) -> str:
    """The studies of both sides, each under its command and what that printed."""
    sides = {"first": finding.case}
    if finding.relation.twin:
        sides["second"] = finding.relation.twin(finding.case)
    lines = [f"# {headline(finding)}"]
    for name, case in sides.items():
        lines.append("# macrostep " + " ".join(arguments(case, name)))
        lines += [f"#   {line}" for line in solver.solve(case).messages.splitlines()]
        same = name == "second" and study_text(case) == study_text(finding.case)
        lines.append("# second.toml is first.toml" if same else study_text(case))
        if len(case.models) > 1:
            lines += [f"# {name}.csv", member_table(case)]
    return "\n".join(lines)
