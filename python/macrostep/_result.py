from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from macrostep._core import STATUS_NAMES

if TYPE_CHECKING:
    import xarray

Floats: TypeAlias = NDArray[np.floating[Any]]


class Result:
    """The members of a run.

    `result["y"]` is a state or an output as an array (member, t), or else a feature, a varied name
    or a label as an array (member,).

    Attributes:
        t: the saved times.
        states: the names of all that is kept at those times.
        members, features, labels: an array (member,) for each varied name, feature and label.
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
    ) -> None:
        self.t = t
        self.states = list(values)
        self.members = members
        self.features = features or {}
        self.labels = labels or {}
        self.report = report
        self._values = values
        self._codes = codes

    def __getitem__(self, name: str) -> NDArray[Any]:
        groups = (self._values, self.features, self.members, self.labels)
        for group in groups:
            if name in list(group):
                return group[name]
        raise KeyError(f"'{name}' is not one of {', '.join(chain(*groups))}")

    def __repr__(self) -> str:
        groups = {"states": self.states, "features": self.features}
        listed = "".join(f", {kind} {', '.join(names)}" for kind, names in groups.items() if names)
        return (
            f"<macrostep.Result: {len(self._codes)} members ({self.ok.sum()} ok), "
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
        variables: dict[str, Any] = {name: (("member", "t"), self[name]) for name in self.states}
        for name in chain(self.labels, self.members, self.features):
            variables[name] = ("member", self[name])
        variables["status"] = ("member", self._codes, flags)
        return xarray.Dataset(variables, coords={"t": self.t})
