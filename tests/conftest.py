import gc
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=40,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

# Hundreds of tests start the program, which would otherwise compile its source each time.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
# As in the program. With all that the suite imports, each full collection takes long.
gc.set_threshold(50_000, 20, 20)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if mark := item.get_closest_marker("slow"):
            case = item.name.partition("[")[2]
            if not any(part in case for part in mark.kwargs.get("but", ())):
                item.add_marker("thorough")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def always_tuned(monkeypatch):
    """Small grids take the path of large ones."""
    monkeypatch.setattr("dtess.sweeps.tuning.LARGE", 0)
