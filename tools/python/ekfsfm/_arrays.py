"""Checks and conversions of the arrays that callers give."""

import os
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Bytes: TypeAlias = NDArray[np.uint8]
AnyPath: TypeAlias = str | os.PathLike[str]


def shaped(name: str, values: ArrayLike, *shape: int | None) -> Floats:
    """Return doubles of this shape, in which None is any length. Copies only if it must."""
    array = np.asarray(values, dtype=np.float64, order="C")
    if array.size == 0 and array.ndim == 1 and len(shape) > 1:
        array = array.reshape(0, *(length or 0 for length in shape[1:]))
    fits = (wanted in (None, length) for wanted, length in zip(shape, array.shape, strict=False))
    if array.ndim != len(shape) or not all(fits):
        raise ValueError(
            f"{name} must have the shape {shape}, not {array.shape}".replace("None", "N")
        )
    return array


def pixels_of(name: str, image: ArrayLike, channels: tuple[int, ...]) -> Bytes:
    """Return rows, columns and channels. Copies only if a row's bytes do not follow each other."""
    array = np.asarray(image)
    if array.ndim == 2:
        array = array[:, :, np.newaxis]
    if (
        array.dtype != np.uint8
        or array.ndim != 3
        or array.shape[2] not in channels
        or not array.size
    ):
        kinds = " or ".join("(H, W)" if count == 1 else f"(H, W, {count})" for count in channels)
        raise ValueError(
            f"{name} must be uint8 of shape {kinds}, not {array.dtype} {np.shape(image)}"
        )
    is_in_rows = array[0].flags.c_contiguous and array.strides[0] >= array[0].size
    return array if is_in_rows else np.array(array, order="C")


def frame_of(image: ArrayLike, mask: ArrayLike | None) -> tuple[Bytes, Bytes | None]:
    """Return an image and its mask as the native module takes them."""
    pixels = pixels_of("the image", image, (1, 3))
    if mask is None:
        return pixels, None
    given = np.asarray(mask)
    return pixels, pixels_of(
        "the mask", given.view(np.uint8) if given.dtype == bool else given, (1,)
    )
