"""Real Chromium for tests of pages. Requests beyond the page itself are recorded and refused."""

import os
import shutil
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import pytest

_PROGRAMS = ("chromium", "chromium-browser", "google-chrome")
_LOCAL = ("file:", "data:", "blob:", "about:")
# Keeps the browser's own background traffic in, too.
_ARGUMENTS = ["--host-resolver-rules=MAP * ~NOTFOUND"]


@dataclass
class Visit:
    page: object = None  # playwright's Page
    errors: list = field(default_factory=list)  # script errors, and any dialog that opened
    requests: list = field(default_factory=list)  # addresses asked for, other than the page's own


def _missing(reason):
    if os.environ.get("LNCTM_REQUIRE_BROWSER") == "1":
        pytest.fail(f"LNCTM_REQUIRE_BROWSER is set, and this test {reason}")
    pytest.skip(reason)


@contextmanager
def chromium():
    """Start the browser. Wrap this in a fixture of module scope: only one may run at a time."""
    program = next(filter(None, map(shutil.which, _PROGRAMS)), None)
    if program is None:
        _missing("needs chromium on the PATH")
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        _missing("needs playwright, from the dev extra")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=_ARGUMENTS)
        try:
            yield browser
        finally:
            browser.close()


@contextmanager
def visit(browser, path, *, width=1280, height=800, **options):
    """Open a saved page from `file://`. `options` go to playwright's `new_context`."""
    address, seen = Path(path).resolve().as_uri(), Visit()

    def note_request(request):
        if request.url != address and not request.url.startswith(_LOCAL[1:]):
            seen.requests.append(request.url)

    def note_message(message):
        if message.type == "error" and not message.text.startswith("Failed to load resource"):
            seen.errors.append(message.text)

    def note_dialog(dialog):
        seen.errors.append(f"dialog: {dialog.message}")
        dialog.dismiss()

    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        context.route(lambda url: not url.startswith(_LOCAL), lambda route: route.abort())
        seen.page = context.new_page()
        seen.page.on("request", note_request)
        seen.page.on("pageerror", lambda error: seen.errors.append(str(error)))
        seen.page.on("console", note_message)
        seen.page.on("dialog", note_dialog)
        seen.page.goto(address)
        yield seen
