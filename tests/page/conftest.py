import shutil

import pytest_asyncio
from playwright.async_api import async_playwright, expect

PATIENCE = 30_000  # milliseconds; it only ends a test that would hang
expect.set_options(timeout=PATIENCE)


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    program = shutil.which("chromium")
    assert program, "these tests need chromium on the PATH"
    async with async_playwright() as playwright:
        yield await playwright.chromium.launch(executable_path=program)


@pytest_asyncio.fixture(loop_scope="module")
async def page(browser):
    """Fails its test at an error in the console, or a request outside the service's own path."""
    page = await browser.new_page(viewport={"width": 1280, "height": 720})
    errors, urls = [], []
    page.on("pageerror", lambda error: errors.append(error.stack))
    page.on("console", lambda line: line.type in ("error", "warning") and errors.append(line.text))
    page.on("request", lambda request: urls.append(request.url))
    yield page
    await page.close()
    # The browser itself logs these, when a test stops the service.
    assert [each for each in errors if "net::ERR_" not in each] == []
    base = urls[0].partition("#")[0].rpartition("/")[0] + "/"
    assert [url for url in urls if not url.startswith((base, "data:"))] == []
