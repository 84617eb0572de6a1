"""Python's studies, settings and members, in the forms that the C++ API takes."""

import json
import numbers
import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from macrostep import _core

PathLike: TypeAlias = str | os.PathLike[str]
StudyLike: TypeAlias = PathLike | Mapping[str, Any]
MembersLike: TypeAlias = PathLike | Mapping[str, ArrayLike]


def to_toml(value: object, key: str) -> str:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, bool):
        return "true" if value else "false"
    if isinstance(value, numbers.Integral) and abs(int(value)) < 2**63:
        return str(int(value))
    if isinstance(value, numbers.Real):
        return repr(float(value))
    if isinstance(value, str | os.PathLike):
        return json.dumps(os.fspath(value), ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{" + ", ".join(entries(value, key + ".")) + "}"
    if isinstance(value, Sequence) and not isinstance(value, bytes):
        return "[" + ", ".join(to_toml(item, key) for item in value) + "]"
    raise _core.InputError(f"{key} cannot be a {type(value).__name__}")


def entries(table: Mapping[Any, Any], prefix: str = "") -> list[str]:
    return [f"{to_toml(str(k), prefix)} = {to_toml(v, f'{prefix}{k}')}" for k, v in table.items()]


def to_column(name: str, values: ArrayLike) -> NDArray[np.float64] | list[str]:
    try:
        array = np.asanyarray(values)
        if array.ndim == 1 and array.dtype.kind in "UO" and all(isinstance(v, str) for v in array):
            return [str(cell) for cell in array]
        if array.dtype.kind not in "biufO":
            raise TypeError(f"its type is {array.dtype}")
        # A masked value becomes NaN, and so is refused instead of being used.
        column = np.ascontiguousarray(np.ma.filled(array.astype(np.float64), np.nan))
    except (TypeError, ValueError) as error:
        raise _core.InputError(
            f"members: the column '{name}' is not real numbers: {error}"
        ) from None
    if column.ndim != 1:
        raise _core.InputError(
            f"members: the column '{name}' has the shape {column.shape}, not (n,)"
        )
    return column


def load(
    study: StudyLike,
    members: MembersLike | None,
    settings: Mapping[str, Any] | None,
    skip_unknown_columns: bool = False,
) -> _core.Study:
    file, text = (None, "\n".join(entries(study))) if isinstance(study, Mapping) else (study, "")
    assignments = [f"{key}={to_toml(value, key)}" for key, value in (settings or {}).items()]
    if members is None or isinstance(members, str | os.PathLike):
        return _core.load(file, text, assignments, members, [], skip_unknown_columns)
    columns = [(str(name), to_column(name, values)) for name, values in members.items()]
    if not columns:
        raise _core.InputError("members has no columns")
    return _core.load(file, text, assignments, None, columns, skip_unknown_columns)
