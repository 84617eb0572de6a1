"""macrostep as others get it. The builds here are without CUDA and MPI, which tests that too."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from manual import blocks, save_named_blocks
from program import BUILD, EXAMPLES, PROGRAM, ROOT

PAGE = ROOT / "docs" / "python-and-cpp.md"
BARE = ["-DMACROSTEP_CUDA=OFF", "-DMACROSTEP_MPI=OFF"]


def call(*arguments, **options):
    ran = subprocess.run(
        list(map(str, arguments)), capture_output=True, text=True, check=False, **options
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


@pytest.fixture
def repository():
    """The working tree, committed to a repository of its own."""
    copy = Path("repository").absolute()
    for name in call("git", "-C", ROOT, "ls-files", "-co", "--exclude-standard").splitlines():
        if (ROOT / name).exists():
            (copy / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, copy / name)
    git = ["git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init", "-b", "main"], ["add", "."], ["commit", "-m", "Copy"]):
        call(*git, *step)
    return copy


def build_consumer(directory, *options, find=None):
    """Builds and runs the manual's C++ example, with `find` in place of find_package."""
    directory.mkdir()
    save_named_blocks(PAGE, directory)
    lists = directory / "CMakeLists.txt"
    if find:
        lists.write_text(re.sub(r"find_package\(.*\)", find, lists.read_text()))
    call("cmake", "-G", "Ninja", "-S", directory, "-B", directory / "build", *options)
    call("cmake", "--build", directory / "build", "--parallel", 2)
    # y' = -2y from 1, at t = 2.
    assert "0.01831" in call("build/sweep", cwd=directory)


def assert_does_its_job(program):
    study = shutil.copy(EXAMPLES / "paper.toml", "paper.toml")
    env = os.environ | {"XDG_CACHE_HOME": str(Path("empty-cache").absolute())}
    summary = call(program, "run", study, "--summary", "-", "--verify", 2, env=env)
    assert "\n1,y,10000," in summary
    assert "turnover__Km = 2" in call(program, "convert", EXAMPLES / "enzyme.xml")


@pytest.fixture
def cached(monkeypatch):
    """With scripts/test's flags, in a build/ under the sources, most objects are in its cache."""
    monkeypatch.setenv("CCACHE_BASEDIR", str(Path.cwd()))
    monkeypatch.setenv("CCACHE_DIR", str(BUILD / "ccache"))
    monkeypatch.setenv("CXX", os.environ.get("CXX", "c++"))
    return [*BARE, "-DMACROSTEP_WERROR=ON"]


def test_fetch_content_then_install_with_the_sources_gone(repository, cached):
    (fetch,) = (code for kind, code in blocks(PAGE) if kind == "cmake" and "FetchContent" in code)
    fetched = Path("fetched").absolute()
    source = f"{repository} SOURCE_DIR {fetched} BINARY_DIR {fetched}/build"
    source += " PATCH_COMMAND mkdir -p build"  # the clone removes the one that CMake made
    find = f"""set(CMAKE_CXX_COMPILER_LAUNCHER env --chdir={fetched}/build ccache)
{fetch.replace("/path/to/macrostep", source)}
unset(CMAKE_CXX_COMPILER_LAUNCHER)"""
    options = ["-DMACROSTEP_CLI=ON", "-DMACROSTEP_INSTALL=ON", *cached]
    options += ["-DCMAKE_BUILD_TYPE=Release", "-DCMAKE_CXX_FLAGS_RELEASE=-O2 -DNDEBUG"]
    build_consumer(Path("fetching"), *options, find=find)
    call("cmake", "--install", "fetching/build", "--prefix", "prefix")
    for sources in ("fetching", fetched, repository):
        shutil.rmtree(sources)

    assert_does_its_job("prefix/bin/macrostep")
    assert "built without the CUDA Toolkit" in call("prefix/bin/macrostep", "info")
    build_consumer(Path("finding"), f"-DCMAKE_PREFIX_PATH={Path('prefix').absolute()}")


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="this is not Debian")
def test_the_debian_package():
    call("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", Path().absolute())
    (package,) = Path().glob("macrostep_*.deb")
    depends = call("dpkg-deb", "--field", package, "Depends")
    assert "g++" in depends
    assert "libsundials-cvode" in depends
    assert "libcuda" not in call("dpkg-deb", "--contents", package)
    call("dpkg-deb", "--extract", package, "root")
    assert str(BUILD) not in call("ldd", "root/usr/bin/macrostep")
    assert_does_its_job("root/usr/bin/macrostep")


def install_in_a_new_environment(*source):
    call(sys.executable, "-m", "venv", "fresh")
    call("fresh/bin/pip", "install", *source, env=os.environ | {"CMAKE_BUILD_PARALLEL_LEVEL": "2"})


def assert_the_new_environment_works():
    assert_does_its_job("fresh/bin/macrostep")
    script = f"""import macrostep
print(macrostep.run('paper.toml')['y'].shape)
result = macrostep.run('{EXAMPLES}/enzyme.xml', set={{'time.end': 5}})
print(round((result['S'] + result['P']).item(), 6))"""
    assert call("fresh/bin/python", "-c", script) == "(10000, 11)\n10.0\n"
    assert list(Path("fresh").glob("lib/*/site-packages/macrostep/_core.pyi"))


def test_the_wheel_needs_none_of_the_systems_libraries(monkeypatch):
    (wheel,) = (ROOT / "dist").glob("macrostep-*.whl")
    assert "manylinux" in wheel.name
    has_cuda = (BUILD / "gpu-sim").exists()
    install_in_a_new_environment(f"{wheel}[cuda]" if has_cuda else wheel)
    # The loader finds these empty files first, and gives up. MPFR stays, for the compiler.
    hidden = Path("hidden").absolute()
    hidden.mkdir()
    libraries = r"lib(?:sundials|mpfi|fmt|mpi|sbml|xml2|icu|xxhash|nvrtc\.|cudart)\S*"
    for name in re.findall(rf"^\s({libraries})", call("/sbin/ldconfig", "-p"), re.MULTILINE):
        (hidden / name).touch()
    monkeypatch.setenv("LD_LIBRARY_PATH", str(hidden))
    assert subprocess.run([PROGRAM, "info"], capture_output=True, check=False).returncode == 127
    assert_the_new_environment_works()

    if has_cuda:
        monkeypatch.setenv("LD_LIBRARY_PATH", f"{hidden}:{BUILD / 'gpu-sim'}")
        assert "from NVRTC 12." in call("fresh/bin/macrostep", "info")
        call("fresh/bin/macrostep", "run", EXAMPLES / "paper_eps.toml", "--device=0", "--verify=3")


@pytest.mark.skipif(not shutil.which("cuobjdump") or "CUDAARCHS" in os.environ, reason="no default")
def test_the_summary_has_a_cubin_for_each_major_architecture():
    cubins = call("cuobjdump", "--list-elf", BUILD / "lib" / "libmacrostep.so")
    assert {"80", "90"} <= set(re.findall(r"sm_(\d+)", cubins))


def test_what_is_too_old_is_named(repository):
    old = Path("old").absolute()
    (old / "sundials").mkdir(parents=True)
    (old / "sundials/sundials_config.h").write_text('#define SUNDIALS_VERSION "5.8.0"\n')
    (old / "cmake").write_text("#!/bin/sh\necho cmake version 3.22.1\n")
    (old / "cmake").chmod(0o755)
    env = os.environ | {"PATH": f"{old}:{os.environ['PATH']}"}
    configure = [shutil.which("cmake"), "-S", ROOT, "-B", "b", f"-DMACROSTEP_cvode_INCLUDE={old}"]
    for arguments, message in [
        ([repository / "scripts/build"], "CMake 3.25 or later, and this is 3.22.1"),
        ([*configure, *BARE], "SUNDIALS 6.0 or later, and this is 5.8.0"),
    ]:
        ran = subprocess.run(arguments, env=env, capture_output=True, text=True, check=False)
        assert ran.returncode == 1
        assert message in ran.stderr


def test_pip_install_from_git(repository, cached, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(Path.cwd()))
    options = [*cached, "-DCMAKE_CXX_COMPILER_LAUNCHER=ccache"]
    settings = ["build-dir=build", *(f"cmake.define.{option[2:]}" for option in options)]
    install_in_a_new_environment(
        f"git+file://{repository}", *(f"--config-settings={setting}" for setting in settings)
    )
    assert_the_new_environment_works()
