"""`bof app` in a process of its own, and the steps of using it in Chromium."""

import os
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import expect

PATIENCE_MS = 90_000
_ROOT = Path(__file__).parents[2]
_OFF_THE_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--no-first-run",
]
expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    """The headless shell is the same engine without the windows around it, and is quicker."""
    names = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
    return next(filter(None, map(shutil.which, names)), None)


def launch(playwright, *flags):
    return playwright.chromium.launch(executable_path=find_chromium(), args=[*_OFF_THE_NETWORK, *flags])


@contextmanager
def served(*arguments):
    """The address of the pages, started in an empty folder with an empty home. A traceback in the server fails."""
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as errors:
        environment = {**os.environ, "HOME": folder, "PYTHONPATH": str(_ROOT), "OPENBLAS_NUM_THREADS": "1"}
        command = [sys.executable, "-m", "app", "app", "--port", "0", *map(str, arguments)]
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": errors}
        with subprocess.Popen(command, cwd=folder, env=environment, text=True, **streams) as server:
            try:
                if url := next((found[0] for line in server.stdout if (found := re.search(r"http://\S+", line))), None):
                    yield url
            finally:
                server.terminate()
                server.wait(60)
                errors.seek(0)
                print(logged := errors.read(), file=sys.stderr, end="")
                assert url, "the server stopped before it gave its address"
        assert "Traceback" not in logged


class Screen:
    """One person's browser."""

    def __init__(self, browser, url, width=1366, height=768, scheme="light"):
        self.context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=scheme)
        self.context.set_default_timeout(PATIENCE_MS)
        self.page, self.url, self.requests, self.errors = self.context.new_page(), url, [], []
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("websocket", lambda socket: self.requests.append(socket.url))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))
        # What the server's content policy blocks never becomes a request, so it is looked for here.
        self.page.on("console", lambda line: "Content Security Policy" in line.text and self.errors.append(line.text))
        self.panel = self.page.locator(".set-point-panel")
        self.ore, self.oxygen = self.panel.locator(".ore_t"), self.panel.locator(".oxygen_nm3")

    def open(self, path=""):
        self.page.goto(self.url + path)
        expect(self.page.locator(".masthead, [data-testid=stForm]")).to_be_visible()
        return self.settle()

    def settle(self):
        expect(self.page.get_by_test_id("stApp")).to_have_attribute("data-test-script-state", "notRunning")
        expect(self.page.locator("[data-stale=true], [data-testid=stSkeleton]")).to_have_count(0)
        return self

    def field(self, label):
        return self.page.get_by_role("textbox", name=label, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def table(self, name):
        return self.page.get_by_role("table", name=name, exact=True)

    def fill(self, values):
        # A run that is still filling in fields would overwrite what is typed meanwhile.
        self.settle()
        for label, text in values.items():
            self.field(label).fill(str(text))
            self.field(label).press("Enter")

    def click(self, name):
        self.button(name).click()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label, exact=isinstance(label, str))
        self.settle()
        box.click()
        box.fill(option)
        self.page.get_by_role("option").filter(has_text=option).first.click()

    def go(self, title):
        self.page.get_by_role("link", name=title, exact=True).click()
        expect(self.page).to_have_title(title)
        return self.settle()

    def tab(self, name):
        tab = self.page.get_by_role("tab", name=name, exact=True)
        tab.click()
        expect(tab).to_have_attribute("aria-selected", "true")

    def stage(self, name):
        self.settle().page.get_by_role("radio", name=name, exact=True).click()
        self.settle()

    def press(self, name):
        """As `click`, once what was typed has been answered, and waiting for the answer to this."""
        self.settle().click(name)
        return self.settle()

    def reload(self):
        self.page.reload()
        expect(self.page.locator(".masthead, [data-testid=stForm]")).to_be_visible()
        return self.settle()

    def upload(self, path):
        self.page.locator("input[type=file]").first.set_input_files(path)

    def download(self, name):
        with self.page.expect_download() as waiting:
            self.click(name)
        return Path(waiting.value.path()).read_bytes()

    def sees(self, text):
        expect(self.page.get_by_text(text).filter(visible=True).first).to_be_visible()

    def foreign_requests(self):
        own = (self.url + "/", self.url.replace("http", "ws", 1) + "/", "data:", "blob:")
        return [url for url in self.requests if not url.startswith(own)]
