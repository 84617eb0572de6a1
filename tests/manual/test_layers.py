import re

from program import ROOT

# As docs/architecture.md draws them: a directory may include only from those on earlier lines.
LAYERS = [
    {"kernel", "macrostep"},
    {"util"},
    {"expr"},
    {"model"},
    {"field", "study"},
    {"formats", "jit", "engine"},
    {"cpu", "cuda", "reference", "io"},
    {"analysis"},
    {"run"},
    {"cli"},
]


def test_includes_point_one_way():
    level = {name: i for i, layer in enumerate(LAYERS) for name in layer}
    sources = [
        path for top in ("host", "cuda", "kernel") for path in (ROOT / top).rglob("*.[ch][pu]*")
    ]
    assert len(sources) > 100
    for path in sources:
        own = path.relative_to(ROOT).parts[-3 if "formats" in path.parts[-3:-2] else -2]
        for other in re.findall(r'^#include "(\w+)/', path.read_text(), re.MULTILINE):
            assert other == own or level[other] < level[own], f"{path} includes {other}/"


def test_kernels_use_no_standard_header():
    assert not [path for path in (ROOT / "kernel").iterdir() if "#include <" in path.read_text()]
