import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

ROOT = Path(__file__).parents[1]
# With all these libraries loaded, each full collection is slow.
gc.set_threshold(50_000)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, max_examples=40, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws constants from whichever modules happen to be imported, which would defeat the seed.
providers._get_local_constants = providers.Constants


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def plant_data():
    """The folder of real plant records, which are not part of the project."""
    folder = Path(os.environ.get("BOF_PLANT_DATA", ROOT.parent / "shared" / "plants"))
    if not folder.is_dir():
        pytest.skip(f"no plant records in {folder}; set BOF_PLANT_DATA")
    return folder


@pytest.fixture(scope="session")
def run_bof():
    """Run the `bof` command in a process of its own, as a user would."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "app", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, check=False, **{"cwd": ROOT, **options})

    return run
