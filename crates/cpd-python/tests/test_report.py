"""The HTML report, in headless Chromium."""

import subprocess

import cpdkit
import numpy as np
import pandas as pd
import pytest
import refresh
from playwright.sync_api import expect, sync_playwright
from test_calls import CPD

pytestmark = pytest.mark.once
HOSTILE = "</script><img src=x onerror=alert(1)>\"'&amp;<!--"


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield refresh.launch(playwright)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. It must ask for nothing else, and leave nothing in the console."""
    faults, pages = [], []

    def show(report, width=1200, **options):
        path = tmp_path / f"{len(pages)}.html"
        path.write_text(getattr(report, "html", report), encoding="utf-8")
        pages.append(page := browser.new_page(viewport={"width": width, "height": 900}, **options))
        for event in "console", "pageerror", "dialog":
            page.on(event, lambda fault: faults.append(str(fault)))
        page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))
        page.goto(path.as_uri())
        return page

    yield show
    for page in pages:
        page.close()
    assert faults == []


def load(rows=720, step="h"):
    values = np.random.default_rng(0).normal(size=rows) + np.where(np.arange(rows) < 480, 90, 25)
    return pd.Series(
        values.round(2), pd.date_range("2024-03-01", periods=rows, freq=step), name="load"
    )


def fleet(names):
    """Each is 10% higher after its change than the one before, and the first has none."""
    noise = np.random.default_rng(0).normal(size=100)
    parts = [
        pd.DataFrame({"host": name, "x": 100 + noise + 10 * place * (np.arange(100) >= 50)})
        for place, name in enumerate(names)
    ]
    return pd.concat(parts, ignore_index=True)


def point(page, share):
    box = page.locator(".plot").first.bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def ticks(page):
    return page.locator(".x span, .y span").all_inner_texts()


def test_a_drag_zooms_and_a_hover_gives_the_rows_own_value(show):
    series = load()
    page = show(cpdkit.detect(series).report("the server"))
    assert page.locator("body").inner_text().count("the server") == 1
    shown = page.locator("output")
    expect(shown).to_have_text("2024-03-01 00:00 to 2024-03-30 23:00")
    page.mouse.move(*point(page, 240 / 719))
    page.mouse.down()
    page.mouse.move(*point(page, 288 / 719), steps=3)
    page.mouse.up()
    assert shown.inner_text().startswith("2024-03-11 00:00 to 2024-03-1")
    assert {"Mar 12", "12:00", "90"} <= set(ticks(page)) and "40" not in ticks(page)
    page.mouse.move(*point(page, 0.5))
    time, value = page.locator(".tip").inner_text().split("\n")
    assert time.startswith("2024-03-1") and float(value) == series[time]
    page.get_by_label("Show all").click()
    expect(shown).to_have_text("2024-03-01 00:00 to 2024-03-30 23:00")


@pytest.mark.parametrize("target", [".highlights a", "tbody td.is-change", ".mark.change"])
def test_a_click_on_a_change_goes_to_it(show, target):
    page = show(cpdkit.detect(load()).report())
    page.locator(target).first.click()
    expect(page.locator("output")).to_have_text("2024-03-18 12:00 to 2024-03-23 12:00")
    mark = page.locator(".mark.chosen")
    assert mark.inner_text() == "-72%"
    assert mark.bounding_box()["x"] + 6 == pytest.approx(point(page, 0.5)[0], abs=2)


@pytest.mark.parametrize("step", ["10ms", "s", "7min", "h", "D", "MS", None])
def test_with_scripts_off_it_reads_and_has_the_same_ticks(show, step):
    report = cpdkit.detect(load(step=step) if step else load().to_numpy() * 1e-9).report()
    still, live = show(report, java_script_enabled=False), show(report)
    assert ticks(still) == ticks(live) and len(ticks(still)) >= 6
    assert still.locator("path.data").bounding_box()["height"] > 250
    expect(still.locator("tbody")).to_contain_text("-72%")
    still.locator("label.fit").click()
    expect(still.locator("path.fit")).to_be_hidden()


def test_a_fleet_sorts_and_unfolds(show):
    page = show(cpdkit.detect_many(fleet([f"web-{n}" for n in range(12)]), "host").report())
    names = page.locator(".fleet .is-series")
    assert names.all_inner_texts()[::11] == ["web-11", "web-0"]
    page.get_by_role("button", name="series").click()
    assert names.all_inner_texts()[:3] == ["web-0", "web-1", "web-2"]
    page.get_by_role("button", name="size").click(click_count=2)
    assert names.all_inner_texts()[::11] == ["web-1", "web-0"]
    page.get_by_role("link", name="web-3").click()
    expect(page.locator("#s3 .tools")).to_be_in_viewport()
    expect(page.locator("#s3 .highlights")).to_contain_text("to 130")


def test_hostile_names_stay_text_on_every_page(show, tmp_path):
    table = fleet([f"{HOSTILE}{n}" for n in range(3)]).rename(columns={"x": HOSTILE})
    table.assign(commit=HOSTILE).to_csv(tmp_path / "a.csv", index=False)
    table.assign(commit=HOSTILE, host=HOSTILE).to_csv(tmp_path / "b.csv", index=False)
    for arguments, scripts in [
        ("detect a.csv --group host --label commit", 1),
        ("watch a.csv --group host --train 40", 1),
        ("compare a.csv b.csv", 0),
    ]:
        subprocess.run([CPD, *arguments.split(), "--report=r.html"], cwd=tmp_path, check=True)
        page = show((tmp_path / "r.html").read_text())
        assert HOSTILE in page.locator("h3").all_inner_texts()
        assert (page.locator("img").count(), page.locator("script").count()) == (0, scripts)
        if "--label" in arguments:
            page.locator(".plot").first.hover()
            expect(page.locator(".tip")).to_contain_text(HOSTILE)


def test_a_run_shows_its_score_against_its_threshold(show):
    monitor = cpdkit.Monitor(train=300, false_alarm_every=5000, record=True)
    (alarm,) = monitor.update_many(load())
    page = show(monitor.report())
    expect(page.locator("tbody")).to_contain_text(f"{alarm.index}")
    page.locator(".panel", has_text="score").locator(".plot").hover(position={"x": 600, "y": 99})
    threshold = page.locator(".tip").last.inner_text().split("threshold ")[1]
    assert float(threshold) == pytest.approx(alarm.threshold, rel=0.01)


def test_it_fits_a_phone_in_the_dark(show):
    table = fleet(["a", "b", HOSTILE * 3])
    for report in (
        cpdkit.detect(load()).report(HOSTILE * 3),
        cpdkit.detect_many(table, "host").report(),
        cpdkit.compare(table[:150], table[150:]).report(),
    ):
        page = show(report, 360, color_scheme="dark")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")


def test_a_million_rows_make_a_small_page(show):
    series = load(1_000_000, "s")
    series.iloc[777_777] = 500
    report = cpdkit.detect(series, "pelt", changes=1).report()
    assert len(report.html) < 400_000
    assert "500" in ticks(show(report))
