import math
from pathlib import Path

import pytest
from program import command, rows, write_study

import macrostep

# It dies out at log(8)/k.
EXTINCTION = """
parameters = { k = 1 }
equations = { n = "-k*n" }
initial = { n = 8 }
time = { end = 4, save = [1, 4] }
events.extinct = { when = "n < 1", stop = true }
features = { ended = { final = "t" } }
ensemble.vary.k = [0.25, 1]
"""


def test_a_stopped_member_is_no_failure_in_any_output():
    study = write_study(EXTINCTION)
    _, said = command("run", study, "-o", "out.csv", "--summary", "summary.csv")
    assert "1 stopped" in said
    command("run", study, "-o", "out.zarr")
    for result in (macrostep.run(study), macrostep.open("out.zarr"), macrostep.open("out.csv")):
        assert list(result.status) == ["ok", "stopped"]
        assert result.ok.all()
        assert math.isnan(result["n"][1, 1])
    summary = rows(Path("summary.csv").read_text())
    assert [row["count"] for row in summary] == ["2", "1", "2"]
    assert float(summary[2]["mean"]) == pytest.approx((4 + math.log(8)) / 2, rel=1e-5)
