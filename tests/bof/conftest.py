import pytest

from bof import Converter
from bof.simulator import campaign, history
from tests.bof.vessels import run, vessel


@pytest.fixture
def settled():
    converter = Converter()
    run(converter, vessel(), 80)
    return converter


@pytest.fixture(scope="session")
def messy_heats():
    return list(history(campaign("everything", 1, heats=70)))
