"""What fills one panel of a figure. A value that is not finite is one that a member lacks."""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import BoundaryNorm, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from macrostep._result import Floats

Mask: TypeAlias = NDArray[np.bool_]

_BANDS = [(5, 95, 0.18), (25, 75, 0.3)]  # percentiles and opacity
_FAILED: dict[str, Any] = {"marker": "x", "color": "crimson", "linestyle": "", "markersize": 5}
_LACKING: dict[str, Any] = {"color": "0.85", "linestyle": "", "label": "no value"}
_MOST_LEVELS = 40  # of a count, that each get a bar or a colour


def scale(values: Floats) -> str:
    """Logarithmic for values that are spread more evenly that way."""
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 3.9 * distinct[0]:
        return "linear"
    middle = np.median(distinct)
    is_log = middle < (np.sqrt(distinct[0] * distinct[-1]) + (distinct[0] + distinct[-1]) / 2) / 2
    return "log" if is_log else "linear"


def _is_count(values: Floats) -> bool:
    return bool(np.all(values == np.round(values)) and np.ptp(values) < _MOST_LEVELS)


def _around_counts(values: Floats) -> Floats:
    return np.arange(values.min() - 0.5, values.max() + 1)


def bands(axes: Axes, x: Floats, samples: Sequence[Floats] | Floats) -> None:
    """The median and the quantile bands, from the samples at each x."""
    levels = [50, *(level for band in _BANDS for level in band[:2])]
    finite = (values[np.isfinite(values)] for values in samples)
    table = [np.percentile(v, levels) if len(v) else np.full(len(levels), np.nan) for v in finite]
    median, *edges = np.array(table).T
    for i, (low, high, opacity) in enumerate(_BANDS):
        label = f"{low}% to {high}%"
        axes.fill_between(x, *edges[2 * i : 2 * i + 2], fc="C0", alpha=opacity, label=label)
    axes.plot(x, median, color="C0", linewidth=2, label="median")


def curve(axes: Axes, x: Floats, values: Floats, ok: Mask) -> None:
    order = np.argsort(x)
    shown = np.where(ok, values, np.nan)[order]  # the line breaks where there is none
    points, starts = np.unique(x[order], return_index=True)
    if len(points) < len(x):
        bands(axes, points, np.split(shown, starts[1:]))
    elif _is_scattered(points):
        axes.plot(points, shown, ".", markersize=np.clip(100 / np.sqrt(len(x)), 1, 6))
    else:
        axes.plot(points, shown, marker="." if len(x) < 60 else "")
    marks: list[tuple[Mask, dict[str, Any]]] = [
        (ok & ~np.isfinite(values), _LACKING | {"marker": "s"}),
        (~ok, _FAILED | {"label": "failed"}),
    ]
    for marked, style in marks:
        if marked.any():
            bottom = np.full(marked.sum(), 0.015)
            axes.plot(x[marked], bottom, transform=axes.get_xaxis_transform(), **style)
            axes.margins(y=0.08)


def _is_scattered(points: Floats) -> bool:
    """Whether many distinct points, in order, are spaced as random draws are."""
    gaps = np.diff(points)
    return len(points) > 20 and bool(np.median(np.abs(np.log(gaps[1:] / gaps[:-1]))) > 0.4)


def is_grid(columns: Sequence[Floats]) -> bool:
    """Whether the members are a sweep over these varied values, and not random draws of them."""
    axes = [np.unique(column) for column in columns]
    cells = np.prod([len(points) for points in axes], dtype=float)
    return cells <= len(columns[0]) and not any(_is_scattered(points) for points in axes)


def histogram(axes: Axes, values: Floats) -> None:
    if len(values) == 0:
        return
    low, median, high = np.percentile(values, [5, 50, 95])
    bars = int(np.clip(np.sqrt(len(values)), 5, 60))
    bins: Any = bars
    if _is_count(values):
        bins = _around_counts(values)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    elif values.min() > 0 and high > 10 * low:
        bins = np.geomspace(values.min(), values.max(), bars + 1)
        axes.set_xscale("log")
    elif np.ptp(values) < 1e-5 * abs(median):
        bins = median + abs(median) * np.linspace(-1e-4, 1e-4, 10)
    axes.axvspan(low, high, color="C0", alpha=0.12, linewidth=0, label="5% to 95%")
    axes.hist(values, bins, color="C0")
    axes.axvline(median, color="0.15", linewidth=1, label="median")


def _cell_edges(centres: Floats) -> Floats:
    is_log = scale(centres) == "log"
    inner = np.log(centres) if is_log else centres
    padded = np.concatenate([[2 * inner[0] - inner[1]], inner, [2 * inner[-1] - inner[-2]]])
    edges: Floats = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if is_log else edges


def _colors(values: Floats) -> tuple[Normalize, Literal["both", "neither"]]:
    """A colour scale, and whether it cuts off outliers that would flatten all the rest."""
    if _is_count(values):
        edges = _around_counts(values)
        return BoundaryNorm(edges, 256), "neither"
    low, high = np.percentile(values, [3, 97])
    has_outliers = np.ptp(values) > 10 * (high - low) > 0
    if not has_outliers:
        low, high = values.min(), values.max()
    norm = LogNorm if 0 < 100 * low < high else Normalize
    return norm(low, high), "both" if has_outliers else "neither"


def picture(axes: Axes, x: Floats, y: Floats, values: Floats, title: str) -> None:
    """Of an array (x, y)."""
    edges = [_cell_edges(at) if len(at) > 1 else at + np.array([-0.5, 0.5]) for at in (x, y)]
    image = axes.pcolormesh(*edges, values.T, rasterized=True)
    axes.set_facecolor(_LACKING["color"])
    axes.figure.colorbar(image, ax=axes, label=title)


def color_map(axes: Axes, at: tuple[Floats, Floats], values: Floats, ok: Mask, title: str) -> None:
    x, y = at
    has = ok & np.isfinite(values)
    (xs, column), (ys, row) = (np.unique(v, return_inverse=True) for v in at)
    image: Any
    if min(len(xs), len(ys)) > 1 and len(xs) * len(ys) <= len(x):
        # Members that share a cell are averaged, and a cell with no value shows the background.
        cell = (row * len(xs) + column)[has]
        counts = np.bincount(cell, minlength=len(xs) * len(ys))
        means = np.bincount(cell, values[has], len(counts)) / np.where(counts > 0, counts, np.nan)
        cells = means.reshape(len(ys), -1)
        image = axes.pcolormesh(_cell_edges(xs), _cell_edges(ys), cells, rasterized=True)
        axes.set_facecolor(_LACKING["color"])
        if (ok & ~has).any():
            axes.plot([], [], marker="s", markersize=10, **_LACKING)
    else:
        if (ok & ~has).any():
            axes.plot(x[ok & ~has], y[ok & ~has], marker=".", zorder=0, **_LACKING)
        image = axes.scatter(x[has], y[has], c=values[has], s=10, linewidths=0)
    if not ok.all():
        style = _FAILED | {"markersize": np.clip(120 / np.sqrt(len(x)), 1, 6)}
        axes.plot(x[~ok], y[~ok], label="failed", **style)
    if not has.any():
        axes.set_title(f"no member has {title}")
        return
    image.norm, cut_off = _colors(values[has])
    bar = axes.figure.colorbar(image, ax=axes, label=title, extend=cut_off)
    if _is_count(values[has]):
        bar.locator = MaxNLocator(integer=True, min_n_ticks=1)
        bar.minorticks_off()
