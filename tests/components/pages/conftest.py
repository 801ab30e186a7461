"""A real server in its own process, and Chromium in front of it."""

import re
import shutil
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from benchmarks import serving as servers
from benchmarks.serving import QUIET, SETTLED

# Fetching every date's frame would keep the server busy behind each test.
PRELOAD_ON_REQUEST = """Object.defineProperty(window.macroscape ||= {}, "preload", {
  get: () => () => {}, set: (preload) => (macroscape.preloadNow = preload) })"""

expect.set_options(timeout=30_000)


@contextmanager
def _serving(home, *options):
    with servers.serving(*servers.DASHBOARD, *options, MACROSCAPE_HOME=str(home)) as (url, _):
        yield url


@pytest.fixture(scope="session")
def serving():
    """`with serving(home, *options) as url` runs a server of the test's own."""
    return _serving


@pytest.fixture(scope="session")
def server(home):
    """The address of a server on the sample of the reference figures."""
    with _serving(home, "--sample", "1973Q1:2019Q1") as url:
        yield url


@pytest.fixture(scope="session")
def context(unavailable, tmp_path_factory):
    """One profile for all the tests, so that Chromium compiles the scripts once."""
    path = shutil.which("chromium") or shutil.which("google-chrome")
    if not path:
        unavailable("Chromium is not on PATH.")
    with sync_playwright() as playwright:
        context = playwright.chromium.launch_persistent_context(
            tmp_path_factory.mktemp("profile"),
            executable_path=path,
            args=QUIET,
            viewport={"width": 1366, "height": 768},
        )
        context.set_default_timeout(60_000)
        context.add_init_script(PRELOAD_ON_REQUEST)
        yield context
        context.close()


class Tab:
    """A browser tab, with the few moves that every test makes. `page` is Playwright's."""

    def __init__(self, page, url):
        self.page, self.url = page, url

    def open(self, address=""):
        self.page.goto(self.url + address)
        return self.settle()

    def settle(self):
        self.page.wait_for_function(SETTLED)
        return self

    def slot(self, name):
        return self.page.locator(f'[data-slot="{name}"]').first

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).first.click()
        return self.settle()

    def type(self, label, text):
        box = self.page.get_by_role("textbox", name=label, exact=True).first
        box.fill(text)
        box.press("Enter")
        return self.settle()

    def choose(self, label, option):
        with self.page.expect_response(re.compile("_dash-update-component")):
            self.page.get_by_role("combobox", name=label, exact=True).first.select_option(option)
        return self.settle()

    def traces(self, chart):
        plot = self.page.locator(f'[data-chart="{chart}"] .js-plotly-plot').first
        return plot.evaluate("plot => plot.data")

    def download(self, link):
        with self.page.expect_download() as started:
            link.click()
        return started.value.path().read_bytes()

    @property
    def params(self):
        return dict(parse_qsl(urlsplit(self.page.url).query))


@pytest.fixture
def new_tab(context):
    """Opens tabs at 1366x768. A script error, or a request to any other host, fails the test."""
    pages, faults = [], []

    def watch(request):
        if urlsplit(request.url).hostname not in (None, "127.0.0.1"):
            faults.append(request.url)

    def open_tab(url):
        pages.append(page := context.new_page())
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", watch)
        return Tab(page, url)

    yield open_tab
    for page in pages:
        page.close()
    assert not faults


@pytest.fixture
def tab(new_tab, server):
    return new_tab(server)
