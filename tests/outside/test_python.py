"""The Python package's reconstruct(), beside the program."""

import ast
import gc
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import ekfsfm
import numpy as np
import pytest
from program import (
    DEMO_CAMERA,
    ROOT,
    call,
    check_pickle,
    contents,
    read_tum,
    reconstruct,
    run,
    summary,
)

pytestmark = pytest.mark.filterwarnings("ignore::ekfsfm.ReconstructionWarning")
TIMED = ("summary.json", "report.html")


@pytest.fixture(scope="module")
def result(demo):
    return ekfsfm.reconstruct(demo / "scene", ground_truth=demo / "scene" / "groundtruth.txt")


@pytest.fixture(scope="module")
def video(demo):
    images = demo / "scene" / "images" / "%06d.jpg"
    call("ffmpeg", "-i", images, "-c:v", "mjpeg", "-q:v", 2, demo / "orbit.mkv")
    return demo / "orbit.mkv"


def untimed(folder):
    return {name: data for name, data in contents(folder).items() if name.name not in TIMED}


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"camera": DEMO_CAMERA, "first": "000001.jpg", "last": "000007", "seed": 3, "threads": 1},
        {"preset": "paper", "registration": "epnp", "model_format": "text", "order": "given"},
        {"refine": "none", "stride": 2, "sift": "opencv", "save_pinhole": True},
    ],
)
def test_it_writes_what_the_program_does(demo, tmp_path, keywords):
    flags = [
        f"--{name.replace('_', '-')}={value}".removesuffix("=True")
        for name, value in keywords.items()
    ]
    theirs = reconstruct(demo / "scene", tmp_path / "program", *flags)
    ours = ekfsfm.reconstruct(demo / "scene", out=tmp_path / "python", **keywords)
    assert ours.folder == tmp_path / "python"
    assert untimed(ours.folder) == untimed(tmp_path / "program")
    assert summary(ours.folder)["settings"] == theirs["settings"]


def test_every_flag_is_a_keyword():
    flags = set(re.findall(r"^ +--([a-z-]+)", run("reconstruct", "--help").stdout, re.MULTILINE))
    assert len(flags) > 20
    assert {flag.replace("-", "_") for flag in flags - {"help"}} <= {
        *ekfsfm.reconstruct.__kwdefaults__,
        "camera",
    }


def test_a_video_gives_the_programs_model(video, tmp_path):
    reconstruct(video, tmp_path / "program", "--shutter", "global", "--last", 7)
    ekfsfm.reconstruct(video, shutter="global", last=7).write(tmp_path / "python")
    assert untimed(tmp_path / "python") == untimed(tmp_path / "program")


def test_its_arrays_hold_the_model_and_outlive_it(demo, tmp_path):
    own = ekfsfm.reconstruct(
        demo / "scene", np.array([[620, 0, 319.5], [0, 620, 239.5], [0, 0, 1]])
    )
    own.write(tmp_path)
    _, rotations, centres = read_tum(tmp_path / "trajectory.tum")
    assert np.allclose([frame.centre for frame in own.frames], centres, atol=1e-6)
    assert np.allclose([f.cam_from_world[:3, :3].T for f in own.frames], rotations, atol=1e-6)
    assert np.linalg.eigvalsh(own.frames[4].covariance).min() > 0

    model, tracks = own.models[0], own.models[0].tracks
    seen = np.repeat(model.points, np.diff(tracks.starts), axis=0)
    poses = np.array([frame.cam_from_world for frame in own.frames])[tracks.frames]
    in_camera = np.einsum("nij,nj->ni", poses[:, :3, :3], seen) + poses[:, :3, 3]
    errors = np.linalg.norm(own.camera.project(in_camera) - tracks.pixels, axis=1)
    assert np.allclose(
        np.add.reduceat(errors, tracks.starts[:-1]) / np.diff(tracks.starts),
        model.errors,
        atol=1e-4,
    )

    points, copy = own.points, own.points.copy()
    assert not points.flags.writeable and not points.flags.owndata
    del own, model
    gc.collect()
    ekfsfm.reconstruct(demo / "scene", stride=2)
    assert np.array_equal(points, copy)


def test_a_pickle_holds_all_that_is_written(result, tmp_path):
    again = check_pickle(result, tmp_path)
    assert again.errors.position_rmse == result.errors.position_rmse < 0.005
    assert [frame.name for frame in again.frames] == [frame.name for frame in result.frames]
    for part in (result.frames[3], result.models[0].world, result.camera):
        assert repr(pickle.loads(pickle.dumps(part))) == repr(part)
    assert np.array_equal(pickle.loads(pickle.dumps(result.models[0])).points, result.points)
    damaged = bytearray(pickle.dumps(result))
    damaged[len(damaged) // 2] ^= 1
    with pytest.raises(ValueError, match="damaged"):
        pickle.loads(damaged)


def test_a_pickle_of_format_2_opens_whole(tmp_path):
    """Release 0.1.0 packed it, of four rendered views. The folder has some of what it writes."""
    stored = ROOT / "tests" / "stored"
    result = pickle.loads((stored / "result-2.pickle").read_bytes())
    assert [frame.name for frame in result.frames] == [f"{i:06}.jpg" for i in range(4)]
    assert result.errors.position_rmse < 0.01
    result.write(tmp_path)
    for name, data in contents(stored / "result-2").items():
        assert (tmp_path / name).read_bytes() == data, name


def test_pycolmap_gets_the_same_model(result):
    model = result.to_pycolmap()
    assert np.array_equal(
        [model.points3D[i + 1].xyz for i in range(len(result.points))], result.points
    )
    assert np.array_equal(model.points3D[7].color, result.colours[6])
    image = model.find_image_with_name(result.frames[5].name)
    assert np.allclose(image.cam_from_world().matrix(), result.frames[5].cam_from_world[:3])
    with pytest.raises(IndexError, match="no model 1"):
        result.to_pycolmap(1)


def test_evaluate_takes_files_results_and_arrays(demo, result):
    truth = ekfsfm.read_trajectory(demo / "scene" / "groundtruth.txt")
    errors = ekfsfm.evaluate(result, demo / "scene" / "groundtruth.txt")
    assert errors.position_rmse == pytest.approx(result.errors.position_rmse)
    arrays = [np.array([pose.cam_from_world for pose in poses]) for poses in (result.frames, truth)]
    assert ekfsfm.evaluate(*arrays).position_rmse == pytest.approx(errors.position_rmse)
    moved = (errors.truth_from_estimate @ [*result.frames[2].centre, 1])[:3]
    distance = np.linalg.norm(moved - np.linalg.inv(arrays[1][2])[:3, 3])
    assert distance == pytest.approx(errors.position_errors[2])
    with pytest.raises(ValueError, match="must be a rotation"):
        ekfsfm.evaluate(2 * arrays[0], arrays[1])


def test_errors_have_the_programs_messages(demo, tmp_path):
    (tmp_path / "still").mkdir()
    for i in range(4):
        shutil.copy(demo / "scene" / "images" / "000000.jpg", tmp_path / "still" / f"{i}.jpg")
    for source, kind in (("gone", ekfsfm.FileError), ("still", ekfsfm.NoModelError)):
        with pytest.raises(kind) as caught:
            ekfsfm.reconstruct(tmp_path / source)
        printed = run("reconstruct", tmp_path / source, "--out", tmp_path / "out", code=1).stderr
        assert f"ekfsfm: {caught.value}\n" in printed
        assert vars(pickle.loads(pickle.dumps(caught.value))) == vars(caught.value)
    for keywords, message in (
        ({"order": "random"}, "order is one of auto, given, any, not 'random'"),
        ({"seed": -1}, "seed cannot be -1"),
        ({"camera": (1, 2, 3)}, "a camera is fx,fy,cx,cy"),
        ({"shutter": "fast"}, "shutter cannot be 'fast'"),
        ({"stride": 0}, "stride"),
        ({"save_frames": True}, "needs an out folder"),
    ):
        with pytest.raises(ValueError, match=message):
            ekfsfm.reconstruct(demo / "scene", **keywords)


def test_names_need_not_be_utf8_and_warnings_are_issued(demo, tmp_path):
    odd = os.fsdecode(b"\xe9")
    for image in sorted((demo / "scene" / "images").iterdir())[:5]:
        shutil.copy(image, tmp_path / (odd + image.name))
    (tmp_path / f"{odd}000005.jpg").write_bytes(b"\xff\xd8\xff broken")
    with pytest.warns(ekfsfm.ReconstructionWarning, match="000005.jpg: skipped"):
        own = ekfsfm.reconstruct(tmp_path, DEMO_CAMERA)
    assert own.skipped_frames == 1
    assert (tmp_path / own.frames[0].name).exists()
    assert ekfsfm.evaluate(own, own).matched_by == "name"
    with pytest.raises(ekfsfm.FileError, match=odd):
        ekfsfm.reconstruct(tmp_path / odd)


def test_callbacks_follow_cancel_and_end_a_run(demo, tmp_path, capsys):
    seen = []
    own = ekfsfm.reconstruct(demo / "scene", progress=seen.append, cancelled=lambda: len(seen) >= 6)
    assert own.partial
    assert [(now.done, now.total, now.name) for now in seen[:6]] == [
        (i + 1, 10, frame.name) for i, frame in enumerate(own.frames)
    ]
    assert seen[5].pose.inliers > 100 and seen[6].stage == "finishing"
    assert capsys.readouterr().err == ""
    with pytest.raises(ZeroDivisionError):
        ekfsfm.reconstruct(
            demo / "scene", out=tmp_path / "out", progress=lambda now: 1 / (5 - now.done)
        )
    assert not list(tmp_path.rglob("*.*"))
    ekfsfm.reconstruct(demo / "scene", progress=True)
    assert "10/10" in capsys.readouterr().err


def test_ctrl_c_stops_it_and_leaves_nothing(demo, tmp_path):
    done = []

    def interrupt(now):
        done.append(now.done)
        if now.done == 4:
            os.kill(os.getpid(), signal.SIGINT)
            time.sleep(1)

    threads = threading.active_count()
    with pytest.raises(KeyboardInterrupt):
        ekfsfm.reconstruct(demo / "scene", out=tmp_path / "out", progress=interrupt)
    assert done == [1, 2, 3, 4]
    assert not list(tmp_path.rglob("*.*"))
    assert ekfsfm.reconstruct(demo / "scene", out=tmp_path / "out").folder.exists()
    time.sleep(0.2)
    assert threading.active_count() <= threads


def test_ctrl_c_ends_a_silent_stream_with_its_model(video, tmp_path):
    """The writer is Python too, so this would hang if opening or mapping held the GIL."""
    os.mkfifo(tmp_path / "pipe")
    is_over = threading.Event()

    def write():
        with (tmp_path / "pipe").open("wb") as pipe:
            pipe.write(video.read_bytes())
            pipe.flush()
            is_over.wait()

    def interrupt(now):
        if now.stage == "mapping" and now.done == 10:
            os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=write, daemon=True).start()
    own = ekfsfm.reconstruct(tmp_path / "pipe", DEMO_CAMERA, progress=interrupt)
    is_over.set()
    assert not own.partial and own.models[0].frame_count == 10


@pytest.mark.parametrize("order", ["ekfsfm, cv2, pycolmap", "pycolmap, cv2, ekfsfm"])
def test_it_works_beside_opencv_and_pycolmap(demo, video, order):
    script = f"""
import {order}
for _ in range(2):
    result = ekfsfm.reconstruct("{video}", ground_truth="{demo}/scene/groundtruth.txt", verbose=1)
    assert ekfsfm.evaluate(result, result, "robust").position_rmse < 1e-6
    pycolmap.bundle_adjustment(result.to_pycolmap())
    found, image = cv2.VideoCapture("{video}").read()
    assert found and len(cv2.SIFT_create().detect(image)) > 100
"""
    assert "start from 0" in call(sys.executable, "-c", script).stderr


def test_it_brings_the_command(demo):
    assert (
        call(sys.executable, "-m", "ekfsfm", "--version").stdout == f"ekfsfm {ekfsfm.__version__}\n"
    )
    assert f'version = "{ekfsfm.__version__}"' in (ROOT / "pyproject.toml").read_text()
    assert (
        subprocess.run([sys.executable, "-m", "ekfsfm", "nonsense"], capture_output=True).returncode
        == 2
    )


def test_the_command_does_not_wait_for_numpy():
    script = "import sys, _ekfsfm_command; assert 'numpy' not in sys.modules"
    call(sys.executable, "-c", script)


def test_another_ekfsfms_modules_beside_the_interpreter_are_passed_over(video, tmp_path):
    shutil.copy(os.path.realpath(sys.executable), tmp_path / "python")
    (tmp_path / "libekfsfm_codecs.so").write_text("of another build")
    settings = {"PYTHONHOME": sys.base_prefix, "PYTHONPATH": os.pathsep.join(sys.path)}
    script = f"import ekfsfm; print(len(ekfsfm.reconstruct('{video}').frames))"
    assert call(tmp_path / "python", "-c", script, env=os.environ | settings).stdout == "10\n"


def test_the_stubs_are_those_of_the_native_module():
    """mypy's stubtest cannot read nanobind's functions, so this compares their parameters."""

    def parameters(function):
        return len(function.args.posonlyargs + function.args.args), [
            keyword.arg for keyword in function.args.args if keyword.arg != "self"
        ]

    def compare(stub, native):
        stated = {node.name: node for node in stub.body if hasattr(node, "name")}
        public = {name for name in vars(native) if name[0] != "_" and not name.isupper()}
        assert stated.keys() - {"__init__"} == public
        for name, node in stated.items():
            if isinstance(node, ast.ClassDef):
                compare(node, getattr(native, name))
                continue
            signature = getattr(native, name).__nb_signature__[0][0].split(" -> ")[0]
            names = re.findall(r"(?:^def \w+\(|, )(self|/|\w+(?=: ))", signature)
            plain = ast.parse(f"def {name}({', '.join(names)}): ...").body[0]
            assert parameters(node) == parameters(plain), name

    compare(ast.parse(Path(ekfsfm.__file__).with_name("_core.pyi").read_text()), ekfsfm._core)


def test_the_manuals_examples_run_and_have_the_right_types(demo, tmp_path):
    examples = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "python.md").read_text(), re.DOTALL
    )
    assert len(examples) >= 5
    (tmp_path / "demo").symlink_to(demo)
    (tmp_path / "examples.py").write_text("\n".join(examples))
    call(sys.executable, "examples.py", cwd=tmp_path)
    assert untimed(tmp_path / "again") == untimed(tmp_path / "result")
    call(sys.executable, "-m", "mypy", "--no-strict-optional", "examples.py", cwd=tmp_path)
