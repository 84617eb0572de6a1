"""Reads what the command line wrote, with NumPy alone."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from macrostep._arrays import array_of
from macrostep._core import STATUS_NAMES, InputError
from macrostep._inputs import PathLike
from macrostep._result import Floats, Result
from macrostep._zarr import open_store

_LABEL = ',"(?:[^"]|"")*"'


def open(
    path: PathLike, varied: Sequence[str] | None = None, features: Sequence[str] = ()
) -> Result:
    """Opens a Zarr store or a CSV file of trajectories.

    A CSV file does not mark which of its columns were varied. Unless `varied` names them, they are
    taken to be the leading columns that stay constant in time or, if there is one time, the fewest
    leading columns that tell the members apart. Its features read as states unless `features` names
    them.

    Raises:
        InputError: the path cannot be read, or macrostep did not write it.
    """
    path = Path(path)
    try:
        return open_store(path) if path.is_dir() else open_csv(path, varied, features)
    except InputError:
        raise
    except (OSError, ValueError, KeyError) as error:
        raise InputError(f"cannot read {path} as a result of macrostep: {error}") from error


def count_varied(names: list[str], columns: Floats) -> int:
    """How many of the columns, each an array (member, t), were varied."""
    _, members, times = columns.shape
    constant = [bool(np.all(column == column[:, :1])) for column in columns[:-1]]
    most = [*constant, False].index(False)
    while most > 0 and array_of(names[most - 1]) == array_of(names[most]):
        most -= 1  # an entry that happens not to change
    if times > 1:
        return most
    least = max((i + 1 for i, name in enumerate(names) if name.startswith("initial.")), default=0)
    for count in range(least, most):
        distinct = np.unique(columns[:count, :, 0], axis=1).shape[1] if count else 1
        if distinct == members:
            return count
    return most


def count_labels(row: str) -> int:
    """Labels follow the time, and are the only cells in quotes."""
    found = re.match(f"[^,]*,[^,]*((?:{_LABEL})*)", row)
    return len(re.findall(_LABEL, found[1])) if found else 0


def open_csv(file: Path, varied: Sequence[str] | None, features: Sequence[str]) -> Result:
    with file.open(encoding="utf-8-sig", newline="") as stream:
        header = next(csv.reader([stream.readline().strip()]), [])
        has_flags = header[-2:-1] == ["status"] and header[-1].rstrip("_") == "suspect"
        if has_flags:
            header.pop()
        if header[:2] != ["member", "t"] or header[-1] != "status":
            raise ValueError("its header is not member,t,...,status")
        body = stream.tell()
        first_number = 2 + count_labels(stream.read(1 << 20))

        def load(columns: Iterable[int], **options: Any) -> NDArray[Any]:
            stream.seek(body)
            options |= {"delimiter": ",", "quotechar": '"', "comments": None, "ndmin": 2}
            return np.loadtxt(stream, usecols=list(columns), **options).T

        converters = {len(header) - 1: STATUS_NAMES.index}
        rows = load([0, 1, *range(first_number, len(header))], converters=converters)
        flags = load([len(header)])[0] if has_flags else np.zeros(rows.shape[1])
        texts = list(load(range(2, first_number), dtype=object)) if first_number > 2 else []
    if rows.size == 0:
        raise ValueError("it has no rows")
    table = rows.reshape(len(rows), len(np.unique(rows[0])), -1)
    labels = {
        name: np.array([cell.removeprefix("'") for cell in cells[:: table.shape[2]]])
        for name, cells in zip(header[2:first_number], texts, strict=True)
    }
    names = header[first_number:-1]
    if varied is None:
        varied = names[: count_varied(names, table[2:-1])]
    columns = dict(zip(names, table[2:-1], strict=True))
    of_arrays = [name for name in names if name not in features and array_of(name) in features]
    singles = [name for name in features if name not in map(array_of, of_arrays)]
    measured = {name: columns.pop(name)[:, 0] for name in [*singles, *of_arrays]}
    members = {name: columns.pop(name)[:, 0] for name in varied if name not in measured}
    codes = table[-1, :, 0].astype(np.uint8)
    suspect = flags[:: table.shape[2]] != 0
    return Result(table[1, 0], columns, members, codes, {}, measured, labels, suspect=suspect)
