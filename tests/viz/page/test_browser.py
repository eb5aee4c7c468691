"""The page in a real Chromium."""

import os
import socket
import sys
from pathlib import Path

import psutil
import pytest
from live_page import CHROMIUM, chromium, serving
from playwright.sync_api import expect

needs_chromium = pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="no Chromium on PATH")
expect.set_options(timeout=60_000)


class Tab:
    def __init__(self, context, address):
        self.page = page = context.new_page()
        page.set_default_timeout(60_000)
        self.errors, self.requests = [], []
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("request", lambda request: self.requests.append(request.url))
        page.goto(address)
        self.figure = page.locator(".kw-figure img")
        self.wait_for_drawing()

    def wait_for_drawing(self):
        self.page.wait_for_function("document.querySelector('.kw-figure img')?.naturalWidth > 100")

    def click(self, name, role="button"):
        self.page.get_by_role(role, name=name).first.click()

    def redraws(self, action, *arguments):
        before = self.figure.get_attribute("src")
        action(*arguments)
        expect(self.figure).not_to_have_attribute("src", before)
        self.wait_for_drawing()

    def shows(self, part, text):
        expect(self.page.locator(f".kw-{part}")).to_contain_text(text)

    def type(self, name, text):
        field = self.page.locator(f".kw-{name} .v-text-field input")
        field.fill(text)
        field.press("Enter")

    def download(self, name):
        with self.page.expect_download() as download:
            self.click(name)
        download.value.save_as(download.value.suggested_filename)


@needs_chromium
def test_a_lesson_from_start_to_finish(kinweight):
    Path("start.toml").write_text("[parameters]\npopulation = 2000\nsteps = 12")
    command = [sys.executable, "-m", "kinweight.cli", "app", "start.toml", "--no-browser"]
    with serving(command, HOST="127.0.0.2") as (address, server, asked_of_internet), chromium() as browser:
        listening = {c.laddr.ip for c in psutil.Process(server.pid).net_connections() if c.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
        context = browser.new_context(viewport={"width": 1366, "height": 768})
        tab = Tab(context, address)
        tab.redraws(tab.click, "Step")
        tab.shows("clock", "Step 1 of 12")

        tab.click("Fertility")
        tab.page.locator(".kw-fertility_differential .v-slider").click(position={"x": 30, "y": 10})
        tab.shows("fertility_differential", "Takes effect at the next step")
        tab.type("seed", "5")
        tab.shows("seed", "Takes effect after Reset")
        tab.redraws(tab.click, "Step")
        tab.shows("fertility_differential", "In effect since 1960")

        other = Tab(context, address)
        other.shows("clock", "Step 0 of 12")
        other.page.close()

        tab.download("Results")
        tab.download("Scenario")
        assert "from_year = 1960" in Path("scenario.toml").read_text()
        kinweight("run", "scenario.toml", "--out", "again")
        assert Path("again/results.csv").read_text() == Path("results.csv").read_text()

        tab.redraws(tab.click, "Pin")
        tab.redraws(tab.click, "Reset")
        tab.shows("clock", "Step 0 of 12")
        tab.shows("messages", "pinned run differs in: seed = 0")
        tab.type("total_fertility", "<b>many</b>")
        tab.shows("messages", "total_fertility cannot be '<b>many</b>'")
        tab.type("total_fertility", "3")
        tab.click("Play")
        tab.shows("clock", "Step 12 of 12")
        for view in ("Age pyramid", "BMI", "Genes and culture", "One family"):
            tab.redraws(tab.click, view, "tab")
        tab.redraws(tab.click, "Someone else")

        tab.click("Interventions")
        tab.click("Add intervention")
        tab.shows("interventions", "crs_shift = -0.5")
        tab.shows("interventions", "Takes effect after Reset")

        tab.page.locator(".kw-model").click()
        tab.redraws(tab.click, "leslie", "option")
        tab.redraws(tab.click, "Step")
        tab.shows("clock", "Step 1 of 9")
        tab.redraws(tab.click, "In detail", "tab")

        assert tab.errors == other.errors == []
        assert [url for url in tab.requests if not url.startswith((address, "blob:", "data:"))] == []
        assert asked_of_internet == []


def test_a_taken_port_and_too_large_a_scenario_are_refused(refused):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port} is taken" in refused("app", "--port", port)
    Path("large.toml").write_text("[parameters]\npopulation = 1e6")
    assert "up to 50,000" in refused("app", "large.toml", "--port", port)
