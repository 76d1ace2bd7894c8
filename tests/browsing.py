"""Chromium, without a network."""

from contextlib import contextmanager

from playwright.sync_api import sync_playwright

from cases import program

OFFLINE = [
    "--no-first-run",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    *(f"--disable-{name}" for name in ("gpu", "quic", "background-networking", "component-update", "sync")),
]


@contextmanager
def browser(width=1600, height=900):
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program("chromium"), args=OFFLINE)
        yield chromium.new_page(viewport={"width": width, "height": height})
