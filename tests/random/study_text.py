"""Writes a case as a study file and a member table."""

import json
import re
from collections import defaultdict

from cases import FIXED_STEP, Case, Event, Part, Units

Table = dict[str, object]
NAME = re.compile(r"\b([A-Za-z_]\w*)(\[[^\]]*\])?")


class PartWriter:
    """Turns a part's expressions into the case's names and units."""

    def __init__(self, case: Case, part: Part) -> None:
        self.case, self.part = case, part
        production = part.production
        self.states = {state.partition("[")[0] for state in production.states}
        self.parameters = {*production.numbers, *production.held}

    def time(self) -> str:
        if self.case.clock:
            return "clock"
        return "((t - origin)/second)" if self.case.units else "t"

    def expression(self, text: str) -> str:
        def rename(match: re.Match[str]) -> str:
            name, index = match[1], match[2] or ""
            if name == "u" and self.part.source is not None:
                return f"signal{self.part.source}"
            if name in ("t", "u"):
                return self.time()
            own = self.part.name(name)
            if name in self.states:
                return f"({own}{index}/unit_{own})" if self.case.units else own + index
            return own if name in self.parameters else match[0]

        return NAME.sub(rename, text)

    def value(self, target: str, text: str, per: str = "") -> str:
        """An expression in the unit of the target, divided by `per`."""
        name = target.partition("[")[0]
        if self.case.units and name in self.states:
            return f"unit_{self.part.name(name)}*({self.expression(text)}){per}"
        return self.expression(text)

    def key(self, target: str) -> str:
        name, bracket, index = target.partition("[")
        return self.part.name(name) + bracket + index

    def duration(self, text: str) -> str:
        return f"second*{self.expression(text)}" if self.case.units else self.expression(text)

    def instant(self, text: str) -> str:
        return ("origin + " if self.case.units else "") + self.duration(text)

    def write_event(self, name: str, event: Event, study: dict[str, Table]) -> None:
        table: Table = {}
        if event.lag:
            due = f"due_{name}"
            study["parameters"][due] = instant(self.case, -1)
            study["events"][f"cause_{name}"] = {
                "when": self.expression(event.when),
                "set": {due: f"t + {self.duration(event.lag)}"},
            }
            table["at"] = due
        elif event.when:
            table["when"] = self.expression(event.when)
        elif event.every:
            table["at"] = {"from": self.instant(event.at[0]), "every": self.duration(event.every)}
        else:
            table["at"] = [self.instant(time) for time in event.at]
        if event.stop:
            table["stop"] = True
        else:
            table["set"] = {self.key(k): self.value(k, text) for k, text in event.set.items()}
        study["events"][name] = table

    def write(self, study: dict[str, Table]) -> None:
        production, name = self.part.production, self.part.name
        if any(part.source == self.part.label for part in self.case.parts):
            study["definitions"][name("signal")] = self.expression(production.signal)
        for held, number in production.held.items():
            study["parameters"][name(held)] = number
        for state, (slope, start) in production.states.items():
            study["equations"][self.key(state)] = self.value(state, slope, "/second")
            study["initial"][self.key(state)] = self.value(state, start)
        for state, text in production.noise.items():
            study["noise"][self.key(state)] = self.value(state, text, "/sqrt(second)")
        for index, event in enumerate(production.events):
            self.write_event(name("event") + "abcdefgh"[index], event, study)
        for output, text in production.outputs.items():
            study["outputs"][name(output)] = self.expression(text)
        for key, feature in production.features.items():
            table: Table = {feature.kind: self.expression(feature.of)}
            if feature.window:
                table["from"], table["to"] = (instant(self.case, t) for t in feature.window)
            study["features"][name(key)] = table


def instant(case: Case, time: float) -> float:
    units = case.units or Units()
    return units.origin + units.second * time


def method_table(case: Case) -> Table:
    step = FIXED_STEP * (case.units or Units()).second
    if case.method == "euler":
        return {"name": "euler", "micro_dt": step}
    if case.fixed_step:
        return {"name": case.method, "micro_dt": step / 4, "micro_steps": 2, "macro_dt": step}
    # Far fewer than the default, since a member that is stuck takes them all.
    max_steps = 100_000 if case.backend == "reference" else 20_000
    return {"name": case.method, "rtol": case.rtol, "max_steps": max_steps}


def number_names(case: Case) -> list[str]:
    return [*case.ranges, *(f"unit_{state}" for state in case.states if case.units)]


def toml(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(toml_entry(*entry) for entry in value.items()) + " }"
    return json.dumps(value)


def toml_entry(key: str, value: object) -> str:
    return f"{key if key.isidentifier() else json.dumps(key)} = {toml(value)}"


def study_text(case: Case) -> str:
    """A study of the first model. Several models need `member_table` as well."""
    study: dict[str, Table] = defaultdict(dict)
    numbers = {name: case.models[0].numbers[name] for name in number_names(case)}
    study["parameters"].update(numbers)
    if case.units:
        study["parameters"].update(second=case.units.second, origin=case.units.origin)
    for part in case.parts:
        PartWriter(case, part).write(study)
    if case.clock:
        study["equations"]["clock"] = "1/second" if case.units else "1"
        study["initial"]["clock"] = 0
    saved = [instant(case, time) for time in case.saved]
    study["time"] = {"start": instant(case, 0), "end": saved[-1], "save": saved}
    study["method"] = method_table(case)
    if case.varied and len(case.models) == 1:
        study["ensemble.vary"] = {name: [number] for name, number in numbers.items()}
    lines = [toml_entry("fast", case.states[:1])] if case.method == "hmm" else []
    for title, table in study.items():
        if table:
            lines += [f"[{title}]", *(toml_entry(*entry) for entry in table.items())]
    return "\n".join(lines) + "\n"


def member_table(case: Case) -> str:
    names = number_names(case)
    rows = [[repr(float(model.numbers[name])) for name in names] for model in case.models]
    return "".join(",".join(row) + "\n" for row in [names, *rows])


def arguments(case: Case, name: str) -> list[str]:
    """Of the command that solves the files NAME.toml and NAME.csv."""
    words = ["run", f"{name}.toml", "--backend", case.backend]
    if len(case.models) > 1:
        words += ["--members", f"{name}.csv"]
    if case.precision != "f64":
        words += ["--precision", case.precision]
    if case.batch:
        words += ["--batch", str(case.batch)]
    return words
