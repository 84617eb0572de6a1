from pathlib import Path

import pytest
from generate import expected_rows

HERE = Path(__file__).parent


# The paper's experiments are of `pi` too, and take far longer.
@pytest.mark.parametrize("name", ["pi_forced", "pi_landing", "hmm", "hmm_weights", "seamless_hmm"])
def test_the_generator_gives_the_expected_values(name):
    lines = [",".join(map(str, row)) for row in expected_rows(HERE / f"{name}.toml")]
    assert lines == (HERE / f"{name}.expected.csv").read_text().splitlines()
