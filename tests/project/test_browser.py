"""The demo's pages in a real browser: offline, complete, and readable on a phone, a desktop and paper."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
IMAGES = "[...document.images].map(image => [image.naturalWidth, image.alt, image.clientWidth])"
OVERFLOW = "document.documentElement.scrollWidth - document.documentElement.clientWidth"


def check_page(browser, path, n_figures):
    page = browser.new_page()
    problems = []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", lambda error: problems.append(str(error)))
    page.on(
        "request", lambda r: r.url == path.as_uri() or r.url.startswith("data:") or problems.append(r.url)
    )
    page.goto(path.as_uri())
    assert "simulated" in page.inner_text("h1")
    for width, media in ((360, "screen"), (1280, "screen"), (700, "print")):
        page.set_viewport_size({"width": width, "height": 800})
        page.emulate_media(media=media)
        images = page.evaluate(IMAGES)
        assert len(images) == n_figures
        assert all(pixels > 300 and len(alt) > 40 and shown >= 220 for pixels, alt, shown in images)
        assert page.evaluate(OVERFLOW) <= 0
    assert page.pdf().startswith(b"%PDF")
    assert problems == []


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")
def test_the_demo_in_a_browser(cli, tmp_path):
    assert cli("demo", "--resamples", "40", "--out", tmp_path)[0] == 0
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        check_page(browser, tmp_path / "report.html", 6)
        for kind in ("connectivity", "tuning", "thresholds"):
            written = {path.stem for path in (tmp_path / kind / "figures").glob("*.png")}
            figures = written - {"density", "tuning_widths"}  # the page has these as panels of its overview
            assert len(figures) >= 3
            check_page(browser, tmp_path / kind / "report.html", len(figures))
