"""Reads a Zarr store that macrostep wrote, with NumPy alone."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from macrostep._arrays import Indices, LazyArrays
from macrostep._core import InputError, digest
from macrostep._result import Result

STORE_FORMAT = 2


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        self.attributes = self.metadata(".zattrs")
        if self.attributes["macrostep_format"] > STORE_FORMAT:
            raise InputError(f"{self.root} is from a newer macrostep than this one")
        self.segment: int = self.metadata("status/.zarray")["chunks"][0]

    def metadata(self, name: str) -> dict[str, Any]:
        """A file of JSON, or if that is damaged its consolidated copy."""
        try:
            return dict(json.loads((self.root / name).read_text()))
        except ValueError:
            return dict(json.loads((self.root / ".zmetadata").read_text())["metadata"][name])

    def is_sound(self, file: str, chunk: bytes, member: int) -> bool:
        """True too of a segment with no checksums: one under way, or one of format 1."""
        checksums = self.root / "status" / f".checksums-{member // self.segment}"
        line = f"{digest(chunk)}  {file}\n".encode()
        return not checksums.exists() or line in checksums.read_bytes()

    def read(self, name: str, is_coordinate: bool = False) -> NDArray[Any]:
        folder = self.attributes.get("folders", {}).get(name, name)
        meta = self.metadata(f"{folder}/.zarray")
        shape, rows = meta["shape"], meta["chunks"][0]
        if meta["compressor"] or meta["filters"] or meta["chunks"][1:] != shape[1:]:
            raise InputError(
                f"{self.root / folder} has been rewritten by another program; open it with xarray"
            )
        array = np.zeros(shape, meta["dtype"])
        if meta["fill_value"] is not None:
            array.fill(np.nan)
        for index, first in enumerate(range(0, shape[0], rows)):
            file = f"{folder}/{index}" + ".0" * (len(shape) - 1)
            if not (self.root / file).exists():
                if not (self.root / "status" / str(first // self.segment)).exists():
                    continue
                raise InputError(f"{self.root / file} is missing; --resume computes it again")
            chunk = (self.root / file).read_bytes()
            is_whole = len(chunk) == np.prod(meta["chunks"]) * array.itemsize
            if not is_whole or not (is_coordinate or self.is_sound(file, chunk, first)):
                raise InputError(
                    f"{self.root / file} is cut short or damaged; --resume computes it again"
                )
            values = np.frombuffer(chunk, meta["dtype"]).reshape(meta["chunks"])
            array[first : first + rows] = values[: shape[0] - first]
        return array


def open_store(root: Path) -> Result:
    store = Store(root)

    # Each is read when it is first asked for, since a store may be larger than memory.
    def arrays(kind: str) -> LazyArrays:
        return LazyArrays(store.attributes.get(kind, []), store.read)

    indices: Indices = {}
    for name in store.attributes.get("dimensions", []):
        array = name.rpartition("_dim_")[0]
        indices[array] = (*indices.get(array, ()), store.read(name, is_coordinate=True))
    return Result(
        store.read("t", is_coordinate=True),
        arrays("states"),
        arrays("varied"),
        store.read("status"),
        store.attributes,
        arrays("features"),
        arrays("labels"),
        indices,
        store.read(store.attributes["suspect"]) if "suspect" in store.attributes else None,
    )
