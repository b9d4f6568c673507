"""A page in headless Chromium that can reach nothing but this machine."""

import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--disable-quic",
    "--disable-sync",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--no-first-run",
]


@asynccontextmanager
async def open_page():
    """Fails on leaving if a script raised an error or opened a dialog."""
    chromium = shutil.which("chromium") or pytest.skip("needs chromium on PATH")
    expect.set_options(timeout=60_000)  # a guard against hanging
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        page, problems = await browser.new_page(), []

        async def dismiss(dialog):
            problems.append(dialog.message)
            await dialog.dismiss()

        page.on("pageerror", lambda error: problems.append(error))
        page.on("dialog", dismiss)
        yield page
        await browser.close()
    assert not problems
