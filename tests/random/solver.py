"""Runs the program on a case, and reads the results back in the productions' own units."""

import contextlib
import csv
import io
import resource
import subprocess
import tempfile
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from cases import Array, Case, Units
from study_text import arguments, member_table, study_text

SOLVED = ("ok", "stopped")
FINISHED = (0, 3)  # exit statuses
CPU_SECONDS = 20  # a run takes a few at most, so one that takes this long hangs
INSTANTS = ("argmax", "argmin", "first", "last")
DURATIONS = ("integral", "period", "min_gap", "max_gap")


@dataclass(frozen=True)
class Result:
    statuses: list[str]
    columns: dict[str, Array]  # (model, saved time), or (model, 1) for a feature
    messages: str = ""
    suspects: frozenset[int] = frozenset()  # rows


def read_result(case: Case, text: str, messages: str) -> Result:
    header, *rows = csv.reader(io.StringIO(text))
    cells = np.array(rows).reshape(len(case.models), len(case.saved), len(header))
    units = case.units or Units()
    outputs = {part.name(name) for part in case.parts for name in part.production.outputs}
    kinds = {p.name(n): f.kind for p in case.parts for n, f in p.production.features.items()}
    columns = {}
    for index, name in enumerate(header):
        state = name.partition("[")[0]
        if state not in case.states and name not in outputs and name not in kinds:
            continue
        values = cells[:, :, index].astype(np.float64)
        if name in kinds:
            values = values[:, :1] - (units.origin if kinds[name] in INSTANTS else 0)
            values /= units.second if kinds[name] in INSTANTS + DURATIONS else 1
        elif state in case.states and case.units:
            values /= [[model.numbers[f"unit_{state}"]] for model in case.models]
        columns[name] = values
    suspects = frozenset(np.flatnonzero(cells[:, 0, header.index("suspect")] == "1").tolist())
    return Result(cells[:, 0, header.index("status")].tolist(), columns, messages, suspects)


class Solver:
    def __init__(self, program: Path) -> None:
        self.program = program.resolve()
        self.runs: Counter[str] = Counter()  # of members, by back end
        self.results: dict[tuple[str, ...], Result] = {}

    def solve(self, case: Case) -> Result:
        study, members, words = study_text(case), member_table(case), arguments(case, "study")
        key = (study, members, *words)
        if key not in self.results:
            self.runs[case.backend] += len(case.models)
            status, out, err = self.run(study, members, words)
            if status in FINISHED:
                self.results[key] = read_result(case, out, err)
            else:
                self.results[key] = Result([f"exit status {status}"] * len(case.models), {}, err)
        return self.results[key]

    def run(self, study: str, members: str, words: list[str]) -> tuple[int, str, str]:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "study.toml").write_text(study)
            Path(folder, "study.csv").write_text(members)
            with subprocess.Popen(
                [self.program, *words, "--suspect-column", "--threads", "1", "--quiet"],
                cwd=folder,
                text=True,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
            ) as process:
                with contextlib.suppress(ProcessLookupError):
                    resource.prlimit(process.pid, resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
                out, err = process.communicate()
            return process.returncode, out, err
