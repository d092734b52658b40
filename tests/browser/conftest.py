import os

import pytest
from playwright.sync_api import sync_playwright

from app.access.roles import User
from app.shop import Shop, Store
from tests.browser.harness import Screen, find_chromium, launch, served


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no chromium on PATH")
    with sync_playwright() as playwright:
        # No page lives long enough to repay the work of optimising its scripts.
        yield launch(playwright, "--js-flags=--no-turbofan --no-maglev")


@pytest.fixture
def screen_at(browser):
    """Opens browsers. Each must end with no script error, and having asked nothing of any other server."""
    screens = []

    def open_screen(url, path="", **window):
        screens.append(Screen(browser, url, **window))
        return screens[-1].open(path)

    yield open_screen
    for screen in screens:
        screen.context.close()
    for screen in screens:
        assert screen.requests
        assert screen.foreign_requests() == []
        assert screen.errors == []


@pytest.fixture
def shop(tmp_path):
    """A fresh store, as a plant system would see it."""
    with Store(tmp_path / "shop.db", create=True) as store:
        yield Shop(store, User("level2", "metallurgist"))


@pytest.fixture
def url(shop):
    with served("--db", shop.store.name) as address:
        yield address
