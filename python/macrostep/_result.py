from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from macrostep._core import STATUS_NAMES

if TYPE_CHECKING:
    import xarray

Floats: TypeAlias = NDArray[np.floating[Any]]


class Result:
    """The members of a run. `result["y"]` is a state as an array (member, t).

    Attributes:
        t: the saved times.
        states: the names of the states.
        members: an array (member,) for each varied name.
        report: how the run went, or for a Zarr store its attributes.
    """

    def __init__(
        self,
        t: Floats,
        values: Mapping[str, Floats],
        members: Mapping[str, Floats],
        codes: NDArray[np.uint8],
        report: dict[str, Any],
    ) -> None:
        self.t = t
        self.states = list(values)
        self.members = members
        self.report = report
        self._values = values
        self._codes = codes

    def __getitem__(self, name: str) -> Floats:
        if name in self.states:
            return self._values[name]
        if name in list(self.members):
            return self.members[name]
        raise KeyError(f"'{name}' is not one of {', '.join([*self.states, *self.members])}")

    def __repr__(self) -> str:
        return (
            f"<macrostep.Result: {len(self._codes)} members ({self.ok.sum()} ok), "
            f"{len(self.t)} times, states {', '.join(self.states)}>"
        )

    @cached_property
    def status(self) -> NDArray[np.str_]:
        """How each member ended: "ok", "nonfinite", "max_steps" and so on."""
        return np.array(STATUS_NAMES)[self._codes]

    @cached_property
    def ok(self) -> NDArray[np.bool_]:
        """Whether each member is "ok"."""
        return np.asarray(self._codes == STATUS_NAMES.index("ok"))

    def to_xarray(self) -> xarray.Dataset:
        """The same variables as xarray finds in a Zarr store, where the status is a code."""
        import xarray

        flags = {
            "flag_values": list(range(len(STATUS_NAMES))),
            "flag_meanings": " ".join(STATUS_NAMES),
        }
        variables: dict[str, Any] = {name: (("member", "t"), self[name]) for name in self.states}
        variables |= {name: ("member", values) for name, values in self.members.items()}
        variables["status"] = ("member", self._codes, flags)
        return xarray.Dataset(variables, coords={"t": self.t})
