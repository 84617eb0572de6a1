"""The cases of three public collections of models, each as settings and expected columns."""

import csv
import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import libsbml

# The tags of the SBML Test Suite for what macrostep may refuse.
REFUSABLE = {"AlgebraicRule", "CSymbolDelay", "FastReaction", "EventWithDelay", "EventPriority"}


@dataclass
class Case:
    name: str
    model: Path
    times: list[float]
    expected: dict[str, list[float]]  # by the expression that gives the column
    may_refuse: bool = False
    # The suite's absolute and relative tolerance. Without one, 1e-3 of a column's largest value.
    tolerance: tuple[float, float] | None = None
    rtol: float = 1e-8

    def settings(self) -> list[str]:
        kept = {of: of if of.isidentifier() else f"column{k}" for k, of in enumerate(self.expected)}
        return [
            *(f"outputs.{name}={json.dumps(of)}" for of, name in kept.items() if name != of),
            f"keep={list(kept.values())}",
            f"time.end={self.times[-1]!r}",
            f"time.save={self.times}",
            f"method.rtol={self.rtol}",
        ]

    def first_miss(self, columns: list[list[float]]) -> str | None:
        for (name, expected), found in zip(self.expected.items(), columns, strict=True):
            largest = max((abs(value) for value in expected if math.isfinite(value)), default=0)
            absolute, relative = self.tolerance or (1e-3 * largest, 0)
            for t, want, got in zip(self.times, expected, found, strict=True):
                is_close = math.isfinite(want) and abs(got - want) <= absolute + relative * abs(
                    want
                )
                if not is_close and repr(got) != repr(want):
                    return f"{name} is {got} at t = {t}, and not {want}"
        return None


def read_index(folder: Path) -> list[dict[str, str]]:
    with (folder / "index.csv").open(newline="") as file:
        return list(csv.DictReader(file))


def read_columns(path: Path) -> tuple[list[float], dict[str, list[float]]]:
    with path.open(newline="") as file:
        header, *rows = (row for row in csv.reader(file) if row)
    times, *columns = ([float(row[k]) for row in rows] for k in range(len(header)))
    return times, dict(zip((name.strip() for name in header[1:]), columns, strict=True))


def as_named(identifier: str) -> str:
    name = re.sub(r"^(?=\d)|\W", "_", identifier)  # the title of an aux may be any text
    return name + "_" if name in ("t", "member", "status") else name


def in_units(model: Path, amounts: set[str], concentrations: set[str]) -> dict[str, str]:
    """By species, the expression for it in the wanted unit."""
    document = libsbml.readSBMLFromFile(str(model))
    if document.isPackageEnabled("comp"):
        properties = libsbml.ConversionProperties()
        properties.addOption("flatten comp", True)
        properties.addOption("performValidation", False)
        document.convert(properties)
    expressions = {}
    for species in document.getModel().getListOfSpecies():
        name, size = species.getId(), as_named(species.getCompartment())
        if name in (concentrations if species.getHasOnlySubstanceUnits() else amounts):
            operator = "/" if name in concentrations else "*"
            expressions[name] = as_named(name) + operator + size
    return expressions


def suite_case(folder: Path, row: dict[str, str]) -> Case:
    name = row["case"]
    lines = (folder / name / f"{name}-settings.txt").read_text().splitlines()
    settings = {key: value.strip() for key, _, value in (line.partition(":") for line in lines)}
    model = folder / name / row["file"]
    amounts, concentrations = (
        set(settings[key].replace(",", " ").split()) for key in ("amount", "concentration")
    )
    units = in_units(model, amounts, concentrations)
    times, columns = read_columns(folder / name / f"{name}-results.csv")
    return Case(
        name,
        model,
        times,
        {units.get(key, as_named(key)): values for key, values in columns.items()},
        may_refuse=not REFUSABLE.isdisjoint(row["tags"].split()),
        tolerance=(float(settings["absolute"]), float(settings["relative"])),
    )


def cases_in(folder: Path, only: str) -> Iterator[Case]:
    """The kind of a folder shows in the first column of its index."""
    for row in read_index(folder):
        name = next(iter(row.values()))
        if not re.search(only, name):
            continue
        if "case" in row:
            yield suite_case(folder, row)
            continue
        times, columns = read_columns(folder / f"{name}.expected.csv")
        yield Case(
            name,
            folder / (name + (".xml" if "id" in row else ".ode")),
            times,
            {as_named(key): values for key, values in columns.items()},
            may_refuse="event_delay" in row.get("features", "").split(),
        )
