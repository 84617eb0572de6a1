"""The command macrostep-plot."""

from __future__ import annotations

import argparse
import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import macrostep
from macrostep._arrays import array_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="macrostep-plot",
        description="Draws what macrostep wrote: its features; or else trajectories if there are "
        "several saved times, and end values if not; or the JSON of macrostep converge.",
        epilog="Example: macrostep-plot result.zarr -o figure.png",
    )
    add = parser.add_argument
    add("results", metavar="RESULT", type=Path, nargs="+", help="a .zarr, a .csv, or .json files")
    add("-o", "--output", type=Path, required=True, help="a .png, .pdf or .svg file")
    add("--state", action="append", help="a state or output to draw; repeatable")
    add("--feature", action="append", help="a feature to draw; repeatable")
    add("--over", action="append", help="draw a curve or map over this varied name; once or twice")
    add("--histogram", action="store_true", help="draw the spread over the members")
    add("--label", action="append", help="the legend's name for each .json file")
    return parser.parse_args()


def read_convergence(path: Path) -> dict[str, Any]:
    try:
        study = dict(json.loads(path.read_bytes()))
        return {key: study[key] for key in ("against", "solution", "slope", "points")}
    except (OSError, ValueError, KeyError, TypeError) as error:
        message = f"cannot read {path} as the output of macrostep converge --json: {error}"
        raise macrostep.InputError(message) from error


def draw(arguments: argparse.Namespace) -> Figure:
    import matplotlib

    matplotlib.use("agg")
    from macrostep import _drawing, plot

    first, *others = arguments.results
    if first.suffix.lower() == ".json":
        return plot.convergence(*map(read_convergence, arguments.results), labels=arguments.label)
    if others:
        raise macrostep.InputError("only convergence studies can be drawn together")
    features, over = arguments.feature or [], arguments.over or []
    result = macrostep.open(first, features=features)
    if any(name not in result.members for name in over) and first.is_file():
        result = macrostep.open(first, list(dict.fromkeys([*result.members, *over])), features)
    shown = [*features, *(arguments.state or [])]
    has_features = any(array_of(name) in result.features for name in shown or result.features)
    if arguments.histogram:
        return plot.histogram(result, shown)
    if over:
        return plot.sweep(result, shown, over)
    varied = list(result.members.values())
    wants_features = features or (has_features and (shown or len(varied) > 0))
    if len(result.t) > 1 and not wants_features:
        return plot.trajectories(result, shown)
    indexed = [name for name in shown or result.states if name in result.indices]
    if indexed and not wants_features:
        return plot.trajectories(result, indexed)
    if has_features and not (len(varied) in (1, 2) and _drawing.is_grid(varied)):
        return plot.histogram(result, shown)
    return plot.sweep(result, shown)


def main() -> int:
    arguments = parse_arguments()
    try:
        draw(arguments).savefig(arguments.output, dpi=130)
    except ModuleNotFoundError as error:
        status, message = 1, f"{error}; pip install matplotlib"
    except ValueError as error:
        status, message = 2, str(error)
    except OSError as error:
        status, message = 1, f"cannot write {arguments.output}: {error.strerror}"
    else:
        return 0
    print(f"macrostep-plot: error: {message}", file=sys.stderr)
    return status
