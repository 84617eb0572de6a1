import os
import signal

import pytest
from program import BUILD

# Tests leave the user's kernel cache alone, and may start more ranks than there are cores.
os.environ |= {
    "XDG_CACHE_HOME": str(BUILD / "test-cache"),
    "MPLBACKEND": "agg",
    "CUDA_VISIBLE_DEVICES": "",  # a real GPU has its own suite; the stand-in ignores this
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
    # The ranks are all on this machine, and talk through shared memory alone.
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
}

# A shell starts a background job with SIGINT ignored, which the programs under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_scratch_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
