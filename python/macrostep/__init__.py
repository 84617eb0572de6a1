"""Ensembles of stiff slow-fast ODEs, a member per GPU thread or SIMD lane."""

from macrostep._api import MacrostepWarning, bounds, converge, run
from macrostep._core import VERSION, Error, InputError, RunError
from macrostep._result import Result
from macrostep._stored import open

__version__ = VERSION
__all__ = [
    "Error",
    "InputError",
    "MacrostepWarning",
    "Result",
    "RunError",
    "bounds",
    "converge",
    "open",
    "run",
]
