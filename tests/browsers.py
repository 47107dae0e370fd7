"""Headless Chromium. Import the fixtures to use them."""

import shutil

import pytest
from brokers import PATIENCE
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)


@pytest.fixture
def tab():
    """A page that fails its test on a script's error, a dialog or a request for another host."""
    if CHROMIUM is None:
        pytest.skip("Chromium is not installed")
    expect.set_options(timeout=1000 * PATIENCE)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        page, faults = browser.new_page(viewport={"width": 1280, "height": 900}), []
        page.requests = []

        def check_console(message):
            if message.type == "error" and "ERR_CONNECTION" not in message.text:
                faults.append(message.text)

        page.on("console", check_console)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: page.requests.append(request.url))
        yield page
        browser.close()
    assert not faults
    assert all(url.startswith(("file:", "blob:", "http://127.0.0.1:")) for url in page.requests)


def traces(plot):
    """The values that a plot has drawn, by the name of their trace. Of two, the first."""
    expect(plot.locator(".scatterlayer .trace").first).to_be_attached()
    return dict(reversed(plot.evaluate("plot => plot.data.map(each => [each.name, each.y])")))
