import json
import operator
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from macrostep import _core, _stored
from macrostep._inputs import MembersLike, PathLike, StudyLike, load
from macrostep._result import Floats, Result


class MacrostepWarning(UserWarning):
    """What the command line would warn of, and members that failed or failed to verify."""


def _count(name: str, value: int | None, least: int = 0) -> int:
    if value is not None and not least <= operator.index(value) < 2**31:
        raise _core.InputError(f"{name} must be a whole number of at least {least}, not {value}")
    return operator.index(value or 0)


def _flaws(report: Mapping[str, Any]) -> Iterator[str]:
    if report["failed"]:
        yield (
            f"{report['failed']} of {report['members']} members failed; see result.status; "
            f"{report['first_failure']}"
        )
    if report["disagreements"]:
        yield (
            f"verify: {report['disagreements']} of {report['verified']} members disagree with the "
            f"reference; the largest difference is {report['largest_difference']:.3g}; "
            f"{report['verify_advice']}"
        )
    elif report["undecided"]:
        yield (
            f"verify: cannot tell for {report['undecided']} of {report['verified']} members; "
            f"{report['verify_advice']}"
        )


def run(
    study: StudyLike,
    members: MembersLike | None = None,
    set: Mapping[str, Any] | None = None,
    backend: str = "auto",
    *,
    replace_sweep: bool = False,
    precision: str = "f64",
    threads: int | None = None,
    batch: int | None = None,
    device: int | None = None,
    verify: int = 0,
    skip_unknown_columns: bool = False,
    store: PathLike | None = None,
    resume: bool = False,
    overwrite: bool = False,
) -> Result:
    """Integrates every member of a study.

    Args:
        study: the path of a study file, or a dict of the same shape.
        members: a member table, as a path or as an array for each name.
            Its rows multiply the study's own sweep.
        replace_sweep: drops the study's axes and draws, so that `members` are all there is.
        set: changes to the study, such as `{"a": 2, "method.name": "hmm"}`.
        store: a Zarr store to write. The result then reads each array from it when asked.

    The other arguments are the command line's options.

    Raises:
        InputError: the study or an argument is wrong.
        RunError: the disk, the device or the compiler failed.
    """
    if resume and overwrite:
        raise _core.InputError("give resume or overwrite, not both")
    if replace_sweep:
        set = {"ensemble.vary": {}, "ensemble.samples": 1, **(set or {})}
    loaded = load(study, members, set, skip_unknown_columns)
    report, arrays = _core.run(
        loaded,
        backend,
        precision,
        _count("threads", threads, 1),
        _count("batch", batch, 1),
        None if device is None else _count("device", device),
        _count("verify", verify),
        store,
        resume,
        overwrite,
        lambda warning: warnings.warn(warning, MacrostepWarning, stacklevel=3),
    )
    for message in _flaws(report):
        warnings.warn(message, MacrostepWarning, stacklevel=2)

    if arrays is None:
        assert store is not None
        stored = _stored.open(store)
        stored.report = report
        return stored
    values, features, varied, codes, suspect = arrays
    times = loaded.times
    dtype = np.float32 if report["precision"] == "f32" else np.float64

    def split(names: list[str], flat: Floats, *shape: int) -> dict[str, Floats]:
        return dict(zip(names, flat.reshape(len(names), len(codes), *shape), strict=True))

    return Result(
        times,
        split(loaded.kept, values.astype(dtype, copy=False), len(times)),
        split(loaded.varied, varied),
        codes,
        report,
        split(loaded.features, features.astype(dtype, copy=False)),
        {name: np.array(loaded.label_column(i)) for i, name in enumerate(loaded.labels)},
        suspect=suspect.view(np.bool_),
    )


def bounds(
    study: StudyLike,
    members: MembersLike | None = None,
    set: Mapping[str, Any] | None = None,
    *,
    sample: int = 16,
) -> dict[str, Any]:
    """The paper's error bounds and the measured errors: the data of `macrostep bounds --json`."""
    text = _core.bounds(load(study, members, set), _count("sample", sample, 1))
    return dict(json.loads(text))


def converge(
    study: StudyLike,
    against: str,
    error: str = "reduced",
    *,
    members: MembersLike | None = None,
    set: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The errors over the study's sweep, and their slope: the data of `converge --json`."""
    return dict(json.loads(_core.converge(load(study, members, set), against, error)))
