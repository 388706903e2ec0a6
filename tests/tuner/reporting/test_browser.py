"""Reports as a browser shows them."""

import os
import shutil

import pytest

import tuner

sync_api = pytest.importorskip("playwright.sync_api")

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")

# For each chart: its width, how many shapes inside its axes have an extent, and the texts that stick out.
CHARTS = """() => [...document.querySelectorAll("figure")].map(figure => {
    const frame = figure.querySelector("svg").getBoundingClientRect();
    const boxes = selector => [...figure.querySelectorAll(selector)].map(e => [e, e.getBoundingClientRect()]);
    const outside = b => b.left < frame.left - 2 || b.right > frame.right + 2
        || b.top < frame.top - 2 || b.bottom > frame.bottom + 2;
    return {
        name: figure.id,
        width: frame.width,
        marks: boxes("[clip-path]").filter(([e, b]) => b.width > 0 && b.height > 0).length,
        cut: boxes("text").filter(([e, b]) => outside(b)).map(([e]) => e.textContent),
    };
})"""


@pytest.fixture(scope="module")
def browser():
    with sync_api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=CHROMIUM,
            chromium_sandbox=os.geteuid() != 0,
            args=["--disable-background-networking"],
        )
        yield browser
        browser.close()


@pytest.fixture(params=["own_study", "knapsack_study", "results"])
def report(request, write_results, markup):
    if request.param != "results":
        return request.getfixturevalue(request.param).directory / "report.html"
    profits = {markup: 1000, "x" * 200: 900}
    runs = [
        (c, f, name, 0, profit - len(f))
        for c, profit in profits.items()
        for f in ("SC", "R15")
        for name in "ab"
    ]
    return tuner.report(write_results(runs))


@pytest.mark.slow
def test_it_opens_offline_with_its_charts_drawn(browser, report):
    page, problems, requests = browser.new_page(offline=True, viewport={"width": 1280, "height": 800}), [], []
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on("dialog", lambda dialog: (problems.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda request: requests.append(request.url))
    page.goto(report.as_uri())

    answers = [answer.bounding_box() for answer in page.locator("#answers article").all()]
    assert len(answers) == 4
    assert max(box["y"] + box["height"] for box in answers) <= 800
    for width in 1280, 380:
        page.set_viewport_size({"width": width, "height": 800})
        charts = page.evaluate(CHARTS)
        assert len(charts) >= 4
        assert [chart for chart in charts if chart["width"] < 300 or not chart["marks"] or chart["cut"]] == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert problems == []
    assert [url for url in requests if not url.startswith("data:")] == [report.as_uri()]
    page.close()
