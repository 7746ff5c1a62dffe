"""report.html in headless Chromium."""

import shutil

import cv2
import numpy as np
import pytest
from program import DEMO_CAMERA, read_tum, reconstruct, run, summary
from selenium import webdriver
from selenium.webdriver.common.actions.wheel_input import ScrollOrigin
from selenium.webdriver.support.wait import WebDriverWait
from surveyed_site import Site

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


def selected(browser, name):
    """Waits for the card to name this frame. Gives its note and its picture."""
    WebDriverWait(browser, 10).until(
        lambda _: browser.find_element("id", "selected-name").text == name
    )
    shot = browser.find_element("id", "thumbnail").screenshot_as_png
    picture = cv2.imdecode(np.frombuffer(shot, np.uint8), cv2.IMREAD_COLOR)
    return browser.find_element("id", "selected-note").text, picture


def likest(picture, files):
    def small(image):
        return cv2.resize(image, (40, 30), interpolation=cv2.INTER_AREA)

    return min(files, key=lambda file: cv2.norm(small(picture), small(cv2.imread(str(file)))))


def test_a_click_on_a_camera_shows_its_name_and_picture(browser, demo, tmp_path):
    shutil.copy(demo / "result" / "report.html", tmp_path)
    show(browser, tmp_path)
    canvas = browser.find_element("id", "scene")
    files = sorted((demo / "scene" / "images").iterdir())
    browser.execute_script("viewer.moveTo(viewer.wholeView)")

    def click(x, y):
        x, y = x - canvas.size["width"] / 2, y - canvas.size["height"] / 2
        webdriver.ActionChains(browser).move_to_element_with_offset(canvas, x, y).click().perform()

    for pose in (3, 7):
        click(*browser.execute_script(f"return viewer.projector()(viewer.poses[{pose}][3])"))
        note, picture = selected(browser, files[pose].name)
        assert (note, likest(picture, files)) == ("", files[pose])
    click(5, 5)
    assert not browser.find_element("id", "selected").is_displayed()


def test_a_frame_without_a_thumbnail_shows_its_file_or_a_neighbour(browser, tmp_path):
    run("demo", "--frames", 130, "--out", tmp_path)
    images = (tmp_path / "scene" / "images").rename(tmp_path / "a #1 %20?")
    files = sorted(images.iterdir())
    files[0].write_bytes(b"")
    reconstruct(images, tmp_path / "out", "--camera", DEMO_CAMERA)
    show(browser, tmp_path / "out")
    slider = browser.find_element("id", "choose-camera")
    slider.send_keys(webdriver.Keys.RIGHT)
    note, picture = selected(browser, files[1].name)
    assert (note, likest(picture, files[1:6])) == ("", files[1])

    shutil.rmtree(images)
    slider.send_keys(webdriver.Keys.RIGHT * 2)
    assert selected(browser, files[3].name)[0] == f"with the picture of {files[2].name}"
    browser.get_log("browser")


def test_the_path_leaves_out_jumps_and_keeps_changes_of_speed(browser, demo):
    show(browser, demo / "result")

    def starts(places):
        script = "return stepsOfPath(arguments[0].map((x) => [x, 0, 0])).map((step) => step[0][0])"
        return browser.execute_script(script, places)

    assert starts([0, 1, 2, 3, 20, 21, 22, 9]) == [0, 1, 2, 20, 21]
    assert starts([0, 1, 2, 12, 22, 32, 42, 52]) == [0, 1, 2, 12, 22, 32, 42]


def test_it_opens_on_the_temple_and_not_on_its_ring_of_cameras(browser, data, tmp_path):
    reconstruct(data / "templeRing", tmp_path)
    show(browser, tmp_path)
    height_of_points = """
    viewer.draw();
    const rows = vectorRecords(viewer.positions, 1).map(([point]) => viewer.projector()(point)[1]);
    return (quantile(rows, 0.98) - quantile(rows, 0.02)) / viewer.canvas.height;
    """
    assert 0.4 < browser.execute_script(height_of_points) < 1
    browser.find_element("id", "show-all").click()
    assert browser.execute_script(height_of_points) < 0.2
    lengths = browser.execute_script("return viewer.path.map((step) => distanceBetween(...step))")
    assert 35 < len(lengths) < 46
    assert max(lengths) < 3.5 * np.median(lengths)


def test_points_picked_in_the_view_are_what_align_takes(browser, demo, tmp_path):
    show(browser, demo / "result")
    browser.find_element("css selector", "#picking summary").click()
    browser.find_element("id", "pick-metres").clear()
    browser.find_element("id", "pick-metres").send_keys("10")
    browser.find_element("css selector", "[data-pick=distance]").click()
    canvas = browser.find_element("id", "scene")
    browser.execute_script("scrollTo(0, 0)")
    for point in (0, 500):
        script = f"return viewer.projector()(vectorRecords(viewer.positions, 1)[{point}][0])"
        x, y = browser.execute_script(script)
        x, y = x - canvas.size["width"] / 2, y - canvas.size["height"] / 2
        webdriver.ActionChains(browser).move_to_element_with_offset(canvas, x, y).click().perform()
    text = browser.find_element("id", "picks").get_property("value")
    (tmp_path / "picks.txt").write_text(text)
    run("align", demo / "result", "--picks", tmp_path / "picks.txt", "--out", tmp_path / "out")
    ends = np.array(text.split()[1:7], float).reshape(2, 3)
    before, after = (
        read_tum(one / "trajectory.tum")[2] for one in (demo / "result", tmp_path / "out")
    )
    assert after * np.linalg.norm(ends[1] - ends[0]) == pytest.approx(10 * before, abs=1e-4)


def test_it_shows_the_dense_cloud(browser, demo, tmp_path):
    show(browser, demo / "result")
    _, sparse = browser.execute_script(RED_AND_GREY_PIXELS)
    run("densify", demo / "result", "--out", tmp_path, "--detail", 0.5)
    show(browser, tmp_path)
    assert browser.find_element("id", "points-label").text == "dense cloud"
    assert browser.execute_script(RED_AND_GREY_PIXELS)[1] > 2 * sparse


def test_a_survey_has_its_table(browser, demo, tmp_path):
    control, check = Site(demo, 15, 45).write_lists(tmp_path, "EPSG:32633", wrong_mark=True)
    result = reconstruct(demo / "scene", tmp_path / "out", "--control", control, "--check", check)
    show(browser, tmp_path / "out")
    rows = [row.text for row in browser.find_elements("css selector", "#control-points tr")]
    rmse = result["survey"]["check"]
    assert len(rows) == 13
    assert rows[1].endswith("wrong in 000002.jpg")
    assert rows[-1] == f"RMSE of 3 {rmse['horizontal_rmse']:.3f} {rmse['vertical_rmse']:.3f}"
