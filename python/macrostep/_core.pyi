from collections.abc import Callable
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

VERSION: str
STATUS_NAMES: list[str]

class Error(Exception): ...
class InputError(Error, ValueError): ...
class RunError(Error, RuntimeError): ...

class Study:
    @property
    def kept(self) -> list[str]: ...
    @property
    def features(self) -> list[str]: ...
    @property
    def labels(self) -> list[str]: ...
    def label_column(self, name: int, /) -> list[str]: ...
    @property
    def varied(self) -> list[str]: ...
    @property
    def times(self) -> NDArray[np.float64]: ...

def load(
    file: str | PathLike[str] | None,
    text: str,
    set: list[str],
    members_file: str | PathLike[str] | None,
    members: list[tuple[str, NDArray[np.float64] | list[str]]],
    skip_unknown_columns: bool,
    /,
) -> Study: ...
def run(
    study: Study,
    backend: str,
    precision: str,
    threads: int,
    batch: int,
    device: int | None,
    verify: int,
    store: str | PathLike[str] | None,
    resume: bool,
    overwrite: bool,
    warn: Callable[[str], None],
    /,
) -> tuple[
    dict[str, Any],
    tuple[
        NDArray[np.float64],
        NDArray[np.float64],
        NDArray[np.float64],
        NDArray[np.uint8],
        NDArray[np.uint8],
    ]
    | None,
]: ...
def digest(data: bytes, /) -> str: ...
def bounds(study: Study, sample: int, /) -> str: ...
def converge(study: Study, against: str, error: str, /) -> str: ...
