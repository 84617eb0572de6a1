"""The built program, for the tests that use it as a user would."""

import csv
import io
import os
import subprocess
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / "build"
PROGRAM = BUILD / "bin" / "macrostep"
EXAMPLES = ROOT / "examples"
STAND_IN = {"LD_LIBRARY_PATH": str(BUILD / "gpu-sim")}

needs_stand_in = pytest.mark.skipif(
    not (BUILD / "gpu-sim" / "libcuda.so.1").exists(), reason="built without the CUDA Toolkit"
)

DECAY = """
[parameters]
k = 1
[equations]
y = "-k*y"
[initial]
y = 1
[time]
end = 1
save = 3
[method]
name = "pi"
micro_dt = 1e-6
micro_steps = 2
macro_dt = 1e-3
"""


def write_study(text=DECAY, members=None, name="study.toml"):
    if members:
        text += f"[ensemble.vary]\nk = {{ from = 0.5, to = 2, points = {members} }}\n"
    Path(name).write_text(text)
    return name


def start(*arguments, env=None, launcher=(), **options):
    return subprocess.Popen(
        [*map(str, [*launcher, PROGRAM, *arguments])],
        env=os.environ | (env or {}),
        text=True,
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options,
    )


def finish(process, status=0):
    """Its standard output and error, once it has ended with this status (None for any)."""
    try:
        out, err = process.communicate(timeout=120)
    finally:
        process.kill()
    assert status is None or process.returncode == status, err
    return out, err


def command(*arguments, status=0, **options):
    return finish(start(*arguments, **options), status)


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def contents(store):
    files = (path for path in Path(store).rglob("*") if path.is_file())
    return {str(path.relative_to(store)): path.read_bytes() for path in files}


def wait_for_chunks(process, store, count):
    while len(list(Path(store).glob("status/[0-9]*"))) < count or not Path(store).exists():
        assert process.poll() is None, "the run ended before it could be stopped"
        time.sleep(0.002)
