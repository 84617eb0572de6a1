from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from macrostep._arrays import Indices, array_of, dimension_name, gather, subscripts_of
from macrostep._core import STATUS_NAMES

if TYPE_CHECKING:
    import xarray

Floats: TypeAlias = NDArray[np.floating[Any]]


class Result:
    """The members of a run.

    `result["y"]` is a state or an output as an array (member, t), or else a feature, a varied name
    or a label as an array (member,). An indexed one has a further dimension for each index, and
    `result["f[3,2]"]` is one entry of it.

    Attributes:
        t: the saved times.
        states: the names of all that is kept at those times.
        members, features, labels: an array (member,) for each varied name, feature and label.
        indices: for each indexed array, the indices along each of its further dimensions.
        suspect: for each member, whether it is ok but tighter solves did not settle its results.
            All false for a CSV file or a store that has no such flags.
        report: how the run went, or for a Zarr store its attributes.
    """

    def __init__(
        self,
        t: Floats,
        values: Mapping[str, Floats],
        members: Mapping[str, Floats],
        codes: NDArray[np.uint8],
        report: dict[str, Any],
        features: Mapping[str, Floats] | None = None,
        labels: Mapping[str, NDArray[np.str_]] | None = None,
        indices: Indices | None = None,
        suspect: NDArray[np.bool_] | None = None,
    ) -> None:
        values, of_values = gather(values)
        features, of_features = gather(features or {})
        self.indices = (indices or {}) | of_values | of_features
        self.t = t
        self.states = list(values)
        self.members = members
        self.features = features
        self.labels = labels or {}
        self.report = report
        self.suspect = np.zeros(len(codes), np.bool_) if suspect is None else suspect
        self._has_flags = suspect is not None
        self._values = values
        self._codes = codes

    def __getitem__(self, name: str) -> NDArray[Any]:
        groups = (self._values, self.features, self.members, self.labels)
        for group in groups:
            if name in group:
                return group[name]
        if array_of(name) in self.indices:
            cell: Any = (..., *self._cell_of(name))
            return np.asarray(self[array_of(name)][cell])
        raise KeyError(f"'{name}' is not one of {', '.join(chain(*groups))}")

    def _cell_of(self, entry: str) -> list[int]:
        try:
            pairs = zip(self.indices[array_of(entry)], subscripts_of(entry), strict=True)
            return [list(indices).index(subscript) for indices, subscript in pairs]
        except ValueError:
            raise KeyError(f"'{entry}' is not an entry of '{array_of(entry)}'") from None

    def __repr__(self) -> str:
        groups = {"states": self.states, "features": self.features}
        listed = "".join(f", {kind} {', '.join(names)}" for kind, names in groups.items() if names)
        suspects = f", {self.suspect.sum()} suspect" if self.suspect.any() else ""
        return (
            f"<macrostep.Result: {len(self._codes)} members ({self.ok.sum()} ok{suspects}), "
            f"{len(self.t)} times{listed}>"
        )

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """How each member ended: "ok", "nonfinite", "max_steps" and so on."""
        return np.array(STATUS_NAMES)[self._codes]

    @cached_property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each member is "ok", or else "stopped" by an event, which is no failure."""
        return np.isin(self._codes, [STATUS_NAMES.index("ok"), STATUS_NAMES.index("stopped")])

    def to_xarray(self) -> xarray.Dataset:
        """The same variables as xarray finds in a Zarr store, where the status is a code."""
        import xarray

        flags = {
            "flag_values": list(range(len(STATUS_NAMES))),
            "flag_meanings": " ".join(STATUS_NAMES),
        }
        variables: dict[str, Any] = {}
        coordinates: dict[str, Any] = {"t": self.t}
        for name in chain(self.states, self.labels, self.members, self.features):
            further = {
                dimension_name(name, d): at for d, at in enumerate(self.indices.get(name, ()))
            }
            leading = ("member", "t") if name in self._values else ("member",)
            variables[name] = ((*leading, *further), self[name])
            coordinates |= further
        if self._has_flags:
            taken, flag = set(map(array_of, variables)), "suspect"
            while flag in taken:
                flag += "_"
            variables[flag] = ("member", self.suspect)
        variables["status"] = ("member", self._codes, flags)
        return xarray.Dataset(variables, coords=coordinates)
