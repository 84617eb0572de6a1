"""Runs public models with known results, directly and after `convert`. Prints Markdown."""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from compare import print_table
from public_cases import Case, cases_in

VERDICTS = ["right", "refused, as allowed", "refused", "failed", "wrong", "convert differs"]
BAD_INPUT = 2


@dataclass
class Judge:
    program: Path
    backend: str
    seconds: float

    def call(self, *arguments: object) -> subprocess.CompletedProcess[str]:
        command = ["timeout", str(self.seconds), str(self.program), *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False)

    def run(self, file: Path, case: Case) -> subprocess.CompletedProcess[str]:
        settings = (word for setting in case.settings() for word in ("--set", setting))
        return self.call("run", file, "--quiet", "--backend", self.backend, *settings)

    def examine(self, case: Case) -> tuple[str, str]:
        """A verdict, and its reason."""
        direct = self.run(case.model, case)
        if direct.returncode == BAD_INPUT:
            return "refused, as allowed" if case.may_refuse else "refused", direct.stderr
        if direct.returncode != 0:
            return "failed", direct.stderr
        rows = list(csv.reader(direct.stdout.splitlines()))[1:]
        columns = [[float(row[2 + k]) for row in rows] for k in range(len(case.expected))]
        if miss := case.first_miss(columns):
            return "wrong", miss
        with tempfile.TemporaryDirectory() as scratch:
            study = Path(scratch) / "converted.toml"
            self.call("convert", case.model, "-o", study)
            converted = self.run(study, case)
        return "right" if converted.stdout == direct.stdout else "convert differs", converted.stderr

    def verdict(self, case: Case) -> str:
        verdict, reason = self.examine(case)
        if verdict not in VERDICTS[:2]:
            print(f"{case.name}: {verdict}: {reason.strip()}", file=sys.stderr, flush=True)
        return verdict


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    parser.add_argument("folders", type=Path, nargs="+", help="each has an index.csv")
    parser.add_argument("--backend", default="cpu")
    parser.add_argument("--timeout", type=float, default=600, help="seconds for one run")
    parser.add_argument("--only", default="", help="a regular expression for the cases' names")
    arguments = parser.parse_args()
    judge = Judge(arguments.program, arguments.backend, arguments.timeout)
    tallies = {}
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        for folder in arguments.folders:
            tallies[folder.name] = Counter(
                pool.map(judge.verdict, cases_in(folder, arguments.only))
            )
    rows = [
        [name, str(tally.total()), *(str(tally[verdict]) for verdict in VERDICTS)]
        for name, tally in tallies.items()
    ]
    print_table(["collection", "cases", *VERDICTS], rows)
    return int(any(tally[verdict] for tally in tallies.values() for verdict in VERDICTS[-2:]))


if __name__ == "__main__":
    sys.exit(main())
