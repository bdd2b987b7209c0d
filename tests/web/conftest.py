import json
import subprocess

import httpx
import pytest

from tests.support import command, needs


class Server:
    """A real `dtess serve` on loopback."""

    def __init__(self):
        self.port = 0
        self.start()

    def start(self, *options):
        arguments = command("serve", "--port", self.port, "--json", *options)
        self.process = subprocess.Popen(
            arguments, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, encoding="utf-8"
        )
        self.links = json.loads(self.process.stdout.readline())
        self.url = self.links["trainer"].split("/#")[0]
        self.port = httpx.URL(self.url).port
        self.trainer = self.client(self.links["trainer"])

    def client(self, link=""):
        headers = {"Authorization": f"Bearer {link.partition('#token=')[2] or 'none'}"}
        return httpx.Client(
            base_url=f"{self.url}/api/", headers=headers, timeout=60, trust_env=False
        )

    def desk(self, exercise="single-overload", start=True, **more):
        """The desk's path, its link, and a client with its token."""
        keys = {"exercise": exercise, "trainee": "Trainee 1", **more}
        desk = self.trainer.post("desks", json=keys).raise_for_status().json()
        path = f"desks/{desk['desk']}"
        if start:
            self.trainer.post(f"{path}/clock", json={"advance_s": 20}).raise_for_status()
        return path, desk["link"], self.client(desk["link"])

    def kill(self):
        self.process.kill()
        assert "Traceback" not in (errors := self.process.communicate()[1]), errors


@pytest.fixture
def server():
    running = Server()
    yield running
    running.kill()


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    program = needs("chromium", "chromium-browser", "google-chrome")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture
def visit(browser):
    """Opens a link in a browser of its own. Any error in the console fails the test."""
    from playwright.sync_api import expect

    expect.set_options(timeout=20_000)
    contexts, errors = [], []

    def open_page(link, tolerated=()):
        contexts.append(browser.new_context(viewport={"width": 1366, "height": 768}))
        page = contexts[-1].new_page()

        def note(message):
            if message.type == "error" and not any(part in message.text for part in tolerated):
                errors.append(message.text)

        page.on("console", note)
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.goto(link)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert errors == []
