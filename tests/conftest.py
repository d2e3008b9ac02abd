import os

import pytest
from hypothesis import HealthCheck, settings

import petvi_fast
import petvi_fast.reference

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
