"""report.html in headless Chromium."""

import shutil

import pytest
from program import DEMO_CAMERA, reconstruct, summary
from selenium import webdriver
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin

RED_AND_GREY_PIXELS = """
const canvas = document.getElementById("scene");
const data = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
let red = 0, other = 0;
for (let i = 0; i < data.length; i += 4) {
  if (data[i] > 200 && data[i + 1] < 130) ++red; else if (data[i] !== data[0]) ++other;
}
return [red, other];
"""


@pytest.fixture(scope="module")
def browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in (
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        "--window-size=1200,1000",
    ):
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver"))) as driver:
        yield driver


def show(browser, result):
    browser.get((result / "report.html").as_uri())
    assert browser.get_log("browser") == []
    assert browser.execute_script("return document.body.dataset.ready") == "true"
    assert browser.execute_script("return performance.getEntriesByType('resource').length") == 0


def test_it_draws_the_scene_and_the_plots(browser, demo):
    show(browser, demo / "result")
    red, other = browser.execute_script(RED_AND_GREY_PIXELS)
    assert red > 50
    assert other > 3000
    assert len(browser.find_elements("css selector", "#plots path")) == 5
    assert (
        f"{summary(demo / 'result')['counts']['points']:,}"
        in browser.find_element("id", "facts").text
    )


def test_the_view_orbits_zooms_and_pans(browser, demo):
    show(browser, demo / "result")
    canvas = browser.find_element("id", "scene")

    def changed_by(actions):
        state = "const v = viewer; return [v.yaw, v.distance, v.target, v.canvas.toDataURL()]"
        before = browser.execute_script(state)
        actions.perform()
        browser.execute_async_script(
            "requestAnimationFrame(() => requestAnimationFrame(arguments[0]))"
        )
        return [old != new for old, new in zip(before, browser.execute_script(state), strict=True)]

    def chain():
        return webdriver.ActionChains(browser)

    shift = webdriver.Keys.SHIFT
    assert changed_by(chain().drag_and_drop_by_offset(canvas, 60, 0)) == [True, False, False, True]
    assert changed_by(chain().scroll_from_origin(ScrollOrigin.from_element(canvas), 0, 100)) == [
        False,
        True,
        False,
        True,
    ]
    assert changed_by(
        chain().key_down(shift).drag_and_drop_by_offset(canvas, 60, 0).key_up(shift)
    ) == [False, False, True, True]


def test_file_names_are_shown_as_text(browser, demo, tmp_path):
    folder = shutil.copytree(demo / "scene" / "images", tmp_path / "<" / "script><b>{{data}}")
    name = "z<img src=x onerror=alert(1)><!--&amp;\"'.jpg"
    (folder / name).touch()
    (folder / b"z\xff.jpg".decode(errors="surrogateescape")).touch()
    reconstruct(folder, tmp_path / "out", "--camera", DEMO_CAMERA)
    show(browser, tmp_path / "out")
    assert name in browser.find_element("id", "skipped").text
    assert str(folder) in browser.find_element("id", "title").text
    assert browser.find_elements("css selector", "img, b") == []
