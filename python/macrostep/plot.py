"""Pictures of results. Each function returns a matplotlib Figure, to be shown or saved."""

from collections.abc import Mapping, Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from macrostep import _drawing
from macrostep._arrays import array_of
from macrostep._core import InputError
from macrostep._result import Floats, Result

__all__ = ["convergence", "histogram", "sweep", "trajectories"]

Names = str | Sequence[str]
# Features, states or outputs by name; or the user's own arrays (member,), bare or by their titles.
Shown = Names | Mapping[str, ArrayLike] | np.ndarray[Any, Any] | None

_MOST_PANELS = 6
_MEMBERS_DRAWN = 12


def _listed(names: Names) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


def _panels(result: Result, count: int) -> tuple[Figure, list[Axes]]:
    if not result.ok.any() or count == 0:
        cause = "no member is ok" if count > 0 else "the result holds statuses alone"
        raise InputError(f"{cause}, so there is nothing to draw")
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = plt.figure(figsize=(4.4 * columns + 0.9, 3.4 * rows + 0.4), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def _add_legend(figure: Figure, title: str | None = None) -> None:
    """Under the panels, where it hides no data."""
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= zip(labels, handles, strict=True)
    if entries:
        figure.legend(
            entries.values(),
            entries,
            title=title,
            loc="outside lower center",
            ncols=4 if figure.get_figwidth() > 8 else 2,
            frameon=False,
        )


def _per_member(result: Result, shown: Shown) -> dict[str, Floats]:
    """One number for each member, by title. By default the features, or else the end values."""
    if isinstance(shown, np.ndarray) and shown.dtype.kind in "biuf":
        shown = {"value": shown}
    if isinstance(shown, Mapping):
        arrays = {title: np.asarray(values, dtype=float) for title, values in shown.items()}
        for title, values in arrays.items():
            if values.shape != result.ok.shape:
                raise InputError(f"'{title}' has the shape {values.shape}, not {result.ok.shape}")
        return arrays
    names = (
        [] if shown is None else _listed(list(shown) if isinstance(shown, np.ndarray) else shown)
    )
    arrays = {}
    plain = [name for name in result.features or result.states if name not in result.indices]
    for name in names or plain[:_MOST_PANELS] or list(result.indices):
        if name in result.indices:
            entry = ",".join(str(indices[0]) for indices in result.indices[name])
            raise InputError(f"'{name}' is indexed; name an entry, such as {name}[{entry}]")
        known = [*result.states, *result.features]
        values = _look_up(result, name, known, "states or features")
        if array_of(name) in result.features:
            arrays[name] = values
        else:
            arrays[f"{name} at t = {result.t[-1]:g}"] = values[:, -1]
    return arrays


def _look_up(result: Result, name: str, known: list[str], kind: str) -> Floats:
    try:
        if array_of(name) in known:
            return result[name]
    except KeyError as error:
        raise InputError(error.args[0]) from None
    raise InputError(f"'{name}' is not one of the {kind} {', '.join(known)}")


def _draw_indexed(axes: Axes, result: Result, name: str) -> None:
    """Over its first index; in time if there are several, and else over its second index."""
    member = int(np.argmax(result.ok))
    indices = [np.asarray(at, dtype=float) for at in result.indices[name]]
    axes.set(xlabel=f"index of {name}" if len(indices) == 1 else f"first index of {name}")
    if len(result.t) == 1 and len(indices) == 1:
        _drawing.bands(axes, indices[0], result[name][result.ok, 0].T)
        axes.set(ylabel=f"{name} at t = {result.t[0]:g}")
        return
    values = result[name][member]
    in_time = len(result.t) > 1
    values = np.moveaxis(values, 0, 1) if in_time else values[0]
    title = name if values.ndim == 2 else f"{name}, mean over its other indices"
    means = np.ma.masked_invalid(values.reshape(*values.shape[:2], -1)).mean(axis=2)
    _drawing.picture(axes, indices[0], result.t if in_time else indices[1], means, title)
    axes.set(ylabel="t" if in_time else f"second index of {name}", title=f"member {member}")
    if in_time:
        axes.set(yscale=_drawing.scale(result.t))


def trajectories(result: Result, states: Sequence[str] | None = None) -> Figure:
    """States or outputs over time: the median and quantile bands of the ok members, and a few.

    An indexed one is a space-time picture of the first ok member, or at one saved time a profile.
    """
    names = _listed(states or result.states[:_MOST_PANELS])
    arrays = [_look_up(result, name, result.states, "states") for name in names]
    if len(result.t) < 2 and not (names and all(name in result.indices for name in names)):
        raise InputError("the result has one saved time; set time.save to draw trajectories")
    figure, panels = _panels(result, len(names))
    for name, array, axes in zip(names, arrays, panels, strict=True):
        if name in result.indices:
            _draw_indexed(axes, result, name)
            continue
        values = array[result.ok]
        drawn = np.unique(np.linspace(0, len(values) - 1, _MEMBERS_DRAWN).astype(int))
        lines = axes.plot(result.t, values[drawn].T, color="0.45", linewidth=0.5, alpha=0.6)
        lines[0].set_label(f"{len(drawn)} single members" if len(drawn) > 1 else "the one member")
        _drawing.bands(axes, result.t, values.T)
        axes.set(xlabel="t", ylabel=name, xscale=_drawing.scale(result.t))
        axes.margins(x=0)
    _add_legend(figure, f"{result.ok.sum():,} of {len(result.ok):,} members are ok")
    return figure


def sweep(result: Result, states: Shown = None, over: Names | None = None) -> Figure:
    """A number for each member: a curve over one varied name, or a map over two.

    `states` names features, or states and outputs for their end values. It may also be an array
    (member,) of your own, or a dict of those by title.
    """
    names = _listed(over or list(result.members))
    if len(names) not in (1, 2) or any(name not in result.members for name in names):
        varied = ", ".join(result.members) or "nothing"
        raise InputError(f"a sweep is drawn over one or two varied names; this one varies {varied}")
    arrays = _per_member(result, states)
    figure, panels = _panels(result, len(arrays))
    x, y = result.members[names[0]], result.members[names[-1]]
    for (title, values), axes in zip(arrays.items(), panels, strict=True):
        axes.set(xlabel=names[0], xscale=_drawing.scale(x))
        if len(names) == 1:
            axes.set(ylabel=title)
            _drawing.curve(axes, x, values, result.ok)
        else:
            axes.set(ylabel=names[1], yscale=_drawing.scale(y))
            _drawing.color_map(axes, (x, y), values, result.ok, title)
    _add_legend(figure)
    return figure


def histogram(result: Result, states: Shown = None) -> Figure:
    """How a number is spread over the members that have it. `states` is as for `sweep`."""
    arrays = _per_member(result, states)
    figure, panels = _panels(result, len(arrays))
    for (title, values), axes in zip(arrays.items(), panels, strict=True):
        counted = values[result.ok & np.isfinite(values)]
        _drawing.histogram(axes, counted)
        axes.set(xlabel=title, ylabel=f"members ({len(counted):,} of {len(values):,})")
    _add_legend(figure)
    return figure


def convergence(*studies: Mapping[str, Any], labels: Sequence[str] | None = None) -> Figure:
    """What `macrostep.converge` returns, in log-log with the fitted slope and the bound."""
    if not studies or (labels and len(labels) != len(studies)):
        raise InputError("give at least one convergence study, and a label for each or for none")
    figure = plt.figure(figsize=(6.4, 4.8), layout="constrained")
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
    _add_legend(figure)
    return figure
