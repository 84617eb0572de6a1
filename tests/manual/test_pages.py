import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual import FILE_NAME, blocks, save_named_blocks
from program import BUILD, EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# `console` blocks install, test or benchmark: CI and tests/packaging run those, and the C++.
RUN_ELSEWHERE = {"console", "cpp", "cmake", "text"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_code_on_a_page_runs(page):
    Path("examples").symlink_to(EXAMPLES)
    Path("build").symlink_to(BUILD)
    save_named_blocks(page)
    # The wheel's program has no MPI.
    folders = [BUILD / "bin", Path(sys.executable).parent, os.environ["PATH"]]
    env = os.environ | {"PATH": ":".join(map(str, folders))}
    for language, code in blocks(page):
        lacks_mpi = "mpirun" in code and not shutil.which("mpirun")
        if (
            language in RUN_ELSEWHERE
            or lacks_mpi
            or ("gpu-sim" in code and not (BUILD / "gpu-sim").exists())
        ):
            continue
        if language == "toml":
            arguments = ["macrostep", "run", FILE_NAME.match(code)[1], "--summary", "-"]
        elif language == "csv":
            continue
        else:
            arguments = {"sh": ["bash", "-ec", code], "python": ["python", "-c", code]}[language]
        ran = subprocess.run(arguments, env=env, capture_output=True, text=True, check=False)
        assert ran.returncode == 0, f"{code}\n{ran.stderr}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target in re.findall(r"\]\(([^)#:]+)[)#]", page.read_text()):
        assert (page.parent / target).exists(), target
