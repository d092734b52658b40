import sys

import pytest

from app.access.accounts import Accounts
from app.access.roles import User
from app.pages import session
from app.shop import Shop, Store


@pytest.fixture
def shop(tmp_path, monkeypatch):
    """A fresh store that the pages serve, as someone else who writes to it would see it."""
    # Streamlit leaves its script as __main__, which any process that a later test spawns would run.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    # The test runner would search every installed package for components at each page. The pages use none of those.
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", list)
    with Store(tmp_path / "shop.db", create=True) as store:
        session.install(session.Site(store, Accounts(store)))
        yield Shop(store, User("level2", "metallurgist"))
