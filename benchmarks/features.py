"""What five features add to the time of a run. Prints Markdown."""

import argparse
import os
import tempfile
from pathlib import Path

from scale import HERE, Runner

ROUNDS = 5
# The study, what makes its sweep, a state, and a threshold that the state crosses.
CASES = [
    (
        HERE.parent / "examples" / "fitzhugh_nagumo.toml",
        "input={from=0.4, to=1.3, points=1e4}",
        "v",
        0,
    ),
    (HERE / "workloads" / "van_der_pol.toml", "p={from=0.5, to=2, points=2e4}", "x", 0),
    (HERE / "workloads" / "robertson.toml", "p={from=0.5, to=2, points=1e5}", "y3", 0.1),
    (HERE / "workloads" / "hires.toml", "p={from=0.5, to=2, points=2e4}", "y6", 0.1),
    (HERE / "workloads" / "wide32.toml", "p={from=0.5, to=2, points=4e3}", "x1", 0.5),
]


def five_features(state: str, threshold: float) -> str:
    above = f"'{state} > {threshold}'"
    kinds = {"max": f"'{state}'", "min": f"'{state}'", "mean": f"'{state}'"}
    kinds |= {"count": above, "period": above}
    return ", ".join(f"its_{kind}={{{kind}={of}}}" for kind, of in kinds.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", type=Path)
    program = parser.parse_args().program
    print("| study | plain, s | with five features, s | ratio | target |")
    print("| --- | --- | --- | --- | --- |")
    with tempfile.TemporaryDirectory() as scratch:
        run = Runner(program, Path(scratch))
        for study, sweep, state, threshold in CASES:
            work = [study, "--threads", 1, "--summary", os.devnull, "--set"]
            work += [f"ensemble.vary={{{sweep}}}", "--set"]
            sides = ["features={}", f"features={{{five_features(state, threshold)}}}"]
            rounds = [[run.once(*work, side).seconds for side in sides] for _ in range(ROUNDS)]
            plain, featured = map(min, zip(*rounds, strict=True))
            verdict = "" if featured < 1.5 * plain else ", MISSED"
            figures = f"{plain:.3f} | {featured:.3f} | {featured / plain:.2f}"
            print(f"| {study.stem} | {figures} | < 1.5{verdict} |", flush=True)


if __name__ == "__main__":
    main()
