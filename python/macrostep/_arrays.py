"""Named arrays that are made when first asked for, and the entries f[i,j] of one as a whole."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# For each indexed array, the indices that occur along each of its further dimensions.
Indices: TypeAlias = dict[str, tuple[NDArray[np.int64], ...]]


class LazyArrays(Mapping[str, NDArray[Any]]):
    def __init__(self, names: Iterable[str], make: Callable[[str], NDArray[Any]]) -> None:
        self._arrays: dict[str, NDArray[Any] | None] = dict.fromkeys(names)
        self._make = make

    def __getitem__(self, name: str) -> NDArray[Any]:
        array = self._arrays[name]
        if array is None:
            array = self._arrays[name] = self._make(name)
        return array

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)


def array_of(name: str) -> str:
    return name.partition("[")[0]


def subscripts_of(entry: str) -> list[int]:
    return [int(part) for part in entry.partition("[")[2].removesuffix("]").split(",")]


def dimension_name(array: str, dimension: int) -> str:
    return f"{array}_dim_{dimension}"


def gather(columns: Mapping[str, NDArray[Any]]) -> tuple[Mapping[str, NDArray[Any]], Indices]:
    """The columns with each array's entries as one array, which is NaN where it has no entry."""
    entries: dict[str, list[str]] = {}
    for name in columns:
        entries.setdefault(array_of(name), []).append(name)
    subscripts = {
        array: np.array([subscripts_of(name) for name in names]).T
        for array, names in entries.items()
        if array not in columns
    }
    if not subscripts:
        return columns, {}
    indices = {array: tuple(map(np.unique, rows)) for array, rows in subscripts.items()}

    def make(array: str) -> NDArray[Any]:
        if array not in indices:
            return columns[array]
        first = columns[entries[array][0]]
        whole = np.full(first.shape + tuple(map(len, indices[array])), np.nan, first.dtype)
        cells = zip(*map(np.searchsorted, indices[array], subscripts[array]), strict=True)
        for name, cell in zip(entries[array], cells, strict=True):
            whole[(..., *cell)] = columns[name]
        return whole

    return LazyArrays(entries, make), indices
