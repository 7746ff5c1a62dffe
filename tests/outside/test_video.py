"""Videos as cameras write them."""

import pytest
from program import DEMO_CAMERA, call, reconstruct, run


def encode(demo, video, *options):
    call("ffmpeg", "-r", 25, "-i", demo / "scene" / "images" / "%06d.jpg", *options, video)
    return video


def position_error(demo, video, *flags):
    """With the result's summary."""
    truth = demo / "scene" / "groundtruth.txt"
    result = reconstruct(video, video.with_suffix(".out"), "--ground-truth", truth, *flags)
    assert result["errors"]["matched"] == 10
    return result["errors"]["position_rmse"], result


@pytest.mark.parametrize("degrees", [90, 180, 270])
def test_a_phone_video_comes_out_upright_with_its_own_times(demo, tmp_path, degrees):
    plain, turned = tmp_path / "plain.mp4", tmp_path / "turned.mov"
    call(
        "ffmpeg",
        "-i",
        demo / "scene" / "images" / "%06d.jpg",
        "-vf",
        "settb=1/1000,setpts=40*N+10*N*N",
        "-vsync",
        "vfr",
        "-enc_time_base",
        "1/1000",
        "-crf",
        14,
        "-pix_fmt",
        "yuv420p",
        plain,
    )
    call("ffmpeg", "-i", plain, "-c", "copy", "-metadata:s:v", f"rotate={degrees}", turned)
    call("ffmpeg", "-i", turned, "-frames:v", 1, tmp_path / "shown.png")
    result = reconstruct(turned, tmp_path / "out", "--stride", 2, "--save-frames")
    times = [frame["time"] for frame in result["frames"]]
    assert times == pytest.approx([0.04 * n + 0.01 * n * n for n in range(0, 10, 2)], abs=1e-6)
    assert sorted(path.name for path in (tmp_path / "out" / "images").iterdir()) == [
        frame["name"] for frame in result["frames"]
    ]
    saved = tmp_path / "out" / "images" / "frame_000000.jpg"
    difference = call(
        "convert",
        saved,
        tmp_path / "shown.png",
        "-compose",
        "difference",
        "-composite",
        "-format",
        "%[fx:mean]",
        "info:",
    )
    assert float(difference.stdout) < 0.02


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("deep.mkv", "-c:v libx265 -pix_fmt yuv420p10le -crf 12 -preset ultrafast"),
        ("with sound: 1.mov", "-f lavfi -i sine=d=9 -map 1 -map 0 -timecode 01:00:00:00 -crf 14"),
        ("bare.h264", "-crf 14"),
    ],
)
def test_every_frame_is_read_with_its_time(demo, tmp_path, name, options):
    video = encode(demo, tmp_path / name, *options.split())
    error, result = position_error(demo, video, "--camera", DEMO_CAMERA, "--save-frames")
    assert error < 0.005
    assert result["warnings"] == []
    assert [frame["time"] for frame in result["frames"]] == pytest.approx(
        [n / 25 for n in range(10)], abs=1e-6
    )


@pytest.mark.parametrize("camera", [None, DEMO_CAMERA, "465,620,239.5,239.5"])
def test_pixels_that_are_not_square_get_two_focal_lengths(demo, tmp_path, camera):
    video = encode(demo, tmp_path / "dv.mp4", "-vf", "scale=480:480,setsar=4/3", "-crf", 12)
    error, result = position_error(demo, video, *(["--camera", camera] if camera else []))
    assert error < 0.01
    found = [result["camera"][key] for key in ("fx", "fy", "cx")]
    assert found == pytest.approx([465, 620, 239.5], rel=0.01)


@pytest.mark.parametrize(("order", "parity"), [("tff", 0), ("bff", 1)])
def test_of_interlaced_video_only_the_first_field_counts(demo, tmp_path, order, parity):
    spoil = f"format=gray,geq='if(eq(mod(Y,2),{parity}),p(X,Y),p(W-1-X,Y))':i=n,setfield={order}"
    options = ["-vf", spoil, "-pix_fmt", "yuv420p", "-flags", "+ilme+ildct", "-crf", 10]
    video = encode(demo, tmp_path / "tape.ts", *options)
    assert position_error(demo, video, "--camera", DEMO_CAMERA)[0] < 0.01


@pytest.mark.parametrize("codec", ["libx264 -crf 14", "mpeg4 -q:v 2"])
def test_a_damaged_stretch_is_named_and_the_rest_is_read(demo, tmp_path, codec):
    options = f"-c:v {codec} -g 2 -bf 0 -force_key_frames expr:not(mod(n,2)) -movflags faststart"
    video = encode(demo, tmp_path / "card.mp4", *options.split())
    whole = video.read_bytes()
    starts = call("ffprobe", "-show_entries", "packet=pos", "-of", "csv=p=0", video).stdout.split()
    at = int(starts[4]) + 2000
    video.write_bytes(whole[:at] + bytes(5000) + whole[at + 5000 :])
    for threads in (1, 2):
        flags = ["--camera", DEMO_CAMERA, "--threads", threads]
        result = reconstruct(video, tmp_path / f"{threads}", *flags)
        assert "card.mp4: it is damaged at about 0.2 s" in str(result["warnings"])
        times = [frame["time"] for frame in result["frames"] if frame["fate"] == "registered"]
        assert times == pytest.approx([n / 25 for n in range(10) if n not in (4, 5)])
    video.write_bytes(whole[:at])
    result = reconstruct(video, tmp_path / "cut", "--camera", DEMO_CAMERA)
    assert "of its 10 frames could be read" in str(result["warnings"])


def test_a_file_without_video_is_refused_by_name(tmp_path):
    call("ffmpeg", "-f", "lavfi", "-i", "sine=d=1", tmp_path / "sound.m4a")
    done = run("reconstruct", tmp_path / "sound.m4a", "--out", tmp_path / "out", code=1)
    assert "sound.m4a: it holds no video" in done.stderr


@pytest.mark.parametrize(
    ("name", "codec"),
    [
        ("closed.mp4", ["-c:v", "libx264"]),
        ("open.mp4", ["-c:v", "libx264", "-x264-params", "open-gop=1"]),
        ("open.mkv", ["-c:v", "libx265"]),
        ("edited.mp4", ["-c:v", "libx264"]),
        ("stream.ts", ["-c:v", "libx264"]),
    ],
)
def test_a_late_first_frame_is_the_one_that_decoding_all_gives(demo, tmp_path, name, codec):
    video = tmp_path / name
    loops = ["-vf", "loop=11:10,scale=320:240,drawbox=0:0:t+1:9:white:fill", "-g", 12]
    if name == "edited.mp4":
        whole = encode(demo, tmp_path / "whole.mp4", *loops, *codec)
        call("ffmpeg", "-ss", 0.3, "-i", whole, "-c", "copy", video)
    else:
        encode(demo, video, *loops, *codec)

    def frames_from(first):
        """A stride of 3 from frame 0 is decoded from the start."""
        out = tmp_path / str(first)
        flags = ["--first", first, "--last", 99, "--stride", 3, "--save-frames"]
        frames = reconstruct(video, out, *flags, "--camera", "310,310,159.5,119.5")["frames"]
        return [(f["name"], f["time"], (out / "images" / f["name"]).read_bytes()) for f in frames]

    assert frames_from(81) == frames_from(0)[27:]
