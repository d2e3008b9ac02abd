import os

import pytest
from hypothesis import HealthCheck, settings

import petvi_fast
import petvi_fast.reference
from petvi_fast import _core, _survey

os.environ["MPLBACKEND"] = "Agg"

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(params=[petvi_fast, petvi_fast.reference], ids=["compiled", "reference"])
def api(request):
    """Each of the two imports that offer the paper's methods."""
    return request.param


@pytest.fixture(params=["portable", "avx2", "avx512"])
def instructions(request):
    """Each build of the kernel's passes."""
    before = petvi_fast.instructions()
    try:
        for module in (_core, _survey):
            module.use_instructions(request.param)
    except ValueError:
        pytest.skip(f"this processor has no {request.param}")
    yield
    for module in (_core, _survey):
        module.use_instructions(before)


@pytest.fixture
def store(tmp_path):
    return tmp_path / "waves.zarr"
