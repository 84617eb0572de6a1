"""Pictures of results. Each function returns a matplotlib Figure, to be shown or saved."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from macrostep._core import InputError
from macrostep._result import Floats, Result

__all__ = ["convergence", "sweep", "trajectories"]

_MOST_PANELS = 6
_MEMBERS_DRAWN = 12
_BANDS = [(5, 95, 0.18), (25, 75, 0.3)]  # percentiles and opacity
_FAILED: dict[str, Any] = {"marker": "x", "color": "crimson", "linestyle": "", "markersize": 5}


def _panels(result: Result, states: Sequence[str] | None) -> tuple[Figure, dict[str, Axes]]:
    if not result.ok.any():
        raise InputError("no member is ok, so there is nothing to draw")
    names = [states] if isinstance(states, str) else list(states or result.states[:_MOST_PANELS])
    for name in names:
        if name not in result.states:
            raise InputError(f"'{name}' is not one of the states {', '.join(result.states)}")
    columns = 2 if len(names) == 4 else min(len(names), 3)
    rows = -(-len(names) // columns)
    figure = plt.figure(figsize=(4.4 * columns + 0.6, 3.4 * rows), layout="constrained")
    return figure, {name: figure.add_subplot(rows, columns, i + 1) for i, name in enumerate(names)}


def _scale(values: Floats) -> str:
    """Logarithmic for values that are spread more evenly that way."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 3.9 * distinct[0]:
        return "linear"
    middle = np.median(distinct)
    is_log = middle < (np.sqrt(distinct[0] * distinct[-1]) + (distinct[0] + distinct[-1]) / 2) / 2
    return "log" if is_log else "linear"


def _draw_bands(axes: Axes, x: Floats, samples: Sequence[Floats] | Floats) -> None:
    """The median and the quantile bands, from the samples at each x."""
    levels = [50, *(level for band in _BANDS for level in band[:2])]
    median, *edges = np.array([np.percentile(values, levels) for values in samples]).T
    for i, (low, high, opacity) in enumerate(_BANDS):
        label = f"{low}% to {high}%"
        axes.fill_between(x, *edges[2 * i : 2 * i + 2], fc="C0", alpha=opacity, label=label)
    axes.plot(x, median, color="C0", linewidth=2, label="median")


def trajectories(result: Result, states: Sequence[str] | None = None) -> Figure:
    """States over time: the median and quantile bands of the ok members, and a few members."""
    if len(result.t) < 2:
        raise InputError("the result has one saved time; set time.save to draw trajectories")
    figure, panels = _panels(result, states)
    for name, axes in panels.items():
        values = result[name][result.ok]
        drawn = np.unique(np.linspace(0, len(values) - 1, _MEMBERS_DRAWN).astype(int))
        axes.plot(result.t, values[drawn].T, color="0.45", linewidth=0.5, alpha=0.6)
        _draw_bands(axes, result.t, values.T)
        axes.set(xlabel="t", ylabel=name, xscale=_scale(result.t))
        axes.margins(x=0)
    figure.axes[0].legend(frameon=False, title=f"{result.ok.sum():,} of {len(result.ok):,} members")
    return figure


def _draw_curve(axes: Axes, x: Floats, end: Floats, ok: Any) -> None:
    order = np.argsort(x[ok])
    points, starts = np.unique(x[ok][order], return_index=True)
    if len(points) < ok.sum():
        _draw_bands(axes, points, np.split(end[ok][order], starts[1:]))
    else:  # the line breaks at a failed member
        order = np.argsort(x)
        axes.plot(x[order], np.where(ok, end, np.nan)[order], marker="." if len(x) < 60 else "")
    if not ok.all():
        bottom = np.full((~ok).sum(), 0.03)
        axes.plot(x[~ok], bottom, transform=axes.get_xaxis_transform(), label="failed", **_FAILED)


def _cell_edges(centres: Floats) -> Floats:
    is_log = _scale(centres) == "log"
    inner = np.log(centres) if is_log else centres
    padded = np.concatenate([[2 * inner[0] - inner[1]], inner, [2 * inner[-1] - inner[-2]]])
    edges: Floats = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _colors(values: Floats) -> tuple[Normalize, Literal["both", "neither"]]:
    """A colour scale, and whether it cuts off outliers that would flatten all the rest."""
    low, high = np.percentile(values, [3, 97])
    has_outliers = np.ptp(values) > 10 * (high - low) > 0
    if not has_outliers:
        low, high = values.min(), values.max()
    scale = LogNorm if 0 < 100 * low < high else Normalize
    return scale(low, high), "both" if has_outliers else "neither"


def _draw_map(axes: Axes, x: Floats, y: Floats, end: Floats, ok: Any) -> Any:
    (xs, column), (ys, row) = (np.unique(v, return_inverse=True) for v in (x, y))
    image: Any
    if min(len(xs), len(ys)) > 1 and len(xs) * len(ys) <= len(x):
        # Members that share a cell are averaged, and a cell with none that is ok stays blank.
        cell = (row * len(xs) + column)[ok]
        counts = np.bincount(cell, minlength=len(xs) * len(ys))
        means = np.bincount(cell, end[ok], len(counts)) / np.where(counts > 0, counts, np.nan)
        image = axes.pcolormesh(_cell_edges(xs), _cell_edges(ys), means.reshape(len(ys), -1))
    else:
        image = axes.scatter(x[ok], y[ok], c=end[ok], s=10, linewidths=0)
    if not ok.all():
        style = _FAILED | {"markersize": np.clip(120 / np.sqrt(len(x)), 1, 6)}
        axes.plot(x[~ok], y[~ok], label="failed", **style)
    return image


def sweep(
    result: Result, states: Sequence[str] | None = None, over: Sequence[str] | None = None
) -> Figure:
    """End values over one varied name as a curve, or over two as a map. Failures are marked."""
    names = [over] if isinstance(over, str) else list(over or result.members)
    if len(names) not in (1, 2) or any(name not in result.members for name in names):
        varied = ", ".join(result.members) or "nothing"
        raise InputError(f"a sweep is drawn over one or two varied names; this one varies {varied}")
    figure, panels = _panels(result, states)
    x, y = result.members[names[0]], result.members[names[-1]]
    for name, axes in panels.items():
        end, label = result[name][:, -1], f"{name} at t = {result.t[-1]:g}"
        axes.set(xlabel=names[0], xscale=_scale(x))
        if len(names) == 1:
            _draw_curve(axes, x, end, result.ok)
            axes.set(ylabel=label)
        else:
            axes.set(ylabel=names[1], yscale=_scale(y))
            image = _draw_map(axes, x, y, end, result.ok)
            image.norm, cut_off = _colors(end[result.ok])
            figure.colorbar(image, ax=axes, label=label, extend=cut_off)
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.axes[0].legend(loc="best" if len(names) == 1 else "upper right", framealpha=1)
    return figure


def convergence(*studies: Mapping[str, Any], labels: Sequence[str] | None = None) -> Figure:
    """What `macrostep.converge` returns, in log-log with the fitted slope and the bound."""
    if not studies or (labels and len(labels) != len(studies)):
        raise InputError("give at least one convergence study, and a label for each or for none")
    figure = plt.figure(figsize=(5.6, 4.2), layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log")
    for i, study in enumerate(studies):
        prefix, color = f"{labels[i]}: " if labels else "", f"C{i}"
        table = np.array([[p["x"], p["error"], p["bound"]] for p in study["points"]], dtype=float)
        x, error, bound = table[np.argsort(table[:, 0])].T
        fitted = (x > 0) & (error > 0)
        if study["slope"] is None:
            raise InputError("the study has no slope: fewer than two of its members were measured")
        logs = np.log(error[fitted]) - study["slope"] * np.log(x[fitted])
        line = np.exp(logs.mean()) * x[fitted] ** study["slope"]
        axes.plot(x[fitted], line, color=color, linewidth=1)
        axes.plot(x, error, "o", color=color, label=f"{prefix}error, slope {study['slope']:.3f}")
        if np.isfinite(bound).any():
            axes.plot(x, bound, "--", color=color, label=f"{prefix}the paper's bound")
    solution = studies[0]["solution"]
    axes.set(xlabel=studies[0]["against"], ylabel=f"error against the {solution} solution")
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    return figure
