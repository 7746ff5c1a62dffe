"""Image messages as files."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

# By encoding: the samples of a pixel, and those to keep, as grey or as red, green and blue.
_LAYOUTS = {
    "mono8": (1, [0]),
    "8UC1": (1, [0]),
    "mono16": (1, [0]),
    "rgb8": (3, [0, 1, 2]),
    "bgr8": (3, [2, 1, 0]),
    "8UC3": (3, [2, 1, 0]),
    "rgba8": (4, [0, 1, 2]),
    "bgra8": (4, [2, 1, 0]),
    "yuv422": (2, [1]),
    "uyvy": (2, [1]),
    "yuv422_yuy2": (2, [0]),
    "yuyv": (2, [0]),
}


def _grey_of_mosaic(mosaic: NDArray[Any]) -> NDArray[Any]:
    """Under [1, 2, 1] each way, every pixel has the same mix of colours, and stays in its place."""
    padded = np.pad(mosaic.astype(np.uint32), 1, mode="reflect")
    rows = padded[:-2] + 2 * padded[1:-1] + padded[2:]
    grey: NDArray[Any] = (rows[:, :-2] + 2 * rows[:, 1:-1] + rows[:, 2:] + 8) // 16
    return grey.astype(mosaic.dtype)


def _pixels_of(message: Any) -> NDArray[Any]:
    encoding = message.encoding
    is_mosaic = encoding.startswith("bayer_")
    if not is_mosaic and encoding not in _LAYOUTS:
        raise ValueError(f"the encoding {encoding} is not read; choose the cameras with --topics")
    samples, kept = _LAYOUTS.get(encoding, (1, [0]))
    sample = np.dtype(np.uint16 if encoding.endswith("16") else np.uint8)
    pixels: NDArray[Any] = np.ndarray(
        (message.height, message.width, samples),
        sample.newbyteorder(">" if message.is_bigendian else "<"),
        message.data,
        strides=(message.step, samples * sample.itemsize, sample.itemsize),
    )[..., kept].astype(sample)
    if len(kept) == 3:
        return pixels
    return _grey_of_mosaic(pixels[..., 0]) if is_mosaic else pixels[..., 0]


def file_of(message: Any) -> tuple[str, bytes]:
    """Return a suffix and the bytes, without loss. Raises ValueError."""
    if hasattr(message, "encoding"):
        file = io.BytesIO()
        Image.fromarray(_pixels_of(message)).save(file, "PNG", compress_level=1)
        return ".png", file.getvalue()
    for word, suffix in (("jpeg", ".jpg"), ("jpg", ".jpg"), ("png", ".png"), ("tiff", ".tif")):
        if word in message.format.lower():
            return suffix, message.data.tobytes()
    raise ValueError(f"the format '{message.format}' is not read; record JPEG, PNG or raw images")
