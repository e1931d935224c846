"""Any image, brought to grey levels and a mask of the pixels that count."""

import io
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from fastpso.applications.thresholding import tiff
from fastpso.common import checks

_LUMA = np.array([0.299, 0.587, 0.114])  # ITU-R BT.601
_BITS, _SAMPLE_FORMAT = 258, 339  # TIFF's tags


def grey_levels(image: Any) -> tuple[np.ndarray, np.ndarray]:
    """Pixels that are fully transparent, masked or not finite do not count."""
    if isinstance(image, str | os.PathLike):
        greys, masks = zip(*map(grey_levels, _read(image)), strict=True)
        return (greys[0], masks[0]) if len(greys) == 1 else (np.stack(greys), np.stack(masks))
    if hasattr(image, "getbands"):
        image = _from_pillow(image)
    pixels = np.asarray(image)
    if pixels.dtype.kind not in "biuf":
        raise TypeError(
            f"image must be a path, a Pillow image or an array of numbers, not {checks.show(image)}"
        )
    if pixels.ndim not in (2, 3):
        raise ValueError(
            f"image must have 2 or 3 dimensions, not the shape {pixels.shape}; "
            "pass counts of pixels as histogram="
        )
    pixels = pixels.astype(np.uint8) * 255 if pixels.dtype == bool else pixels
    visible = np.isfinite(pixels) & ~np.ma.getmaskarray(image)
    channels = pixels.shape[2] if pixels.ndim == 3 else 0
    if not 1 <= channels <= 4:
        return pixels, visible
    visible = visible.all(axis=2)
    if channels in (2, 4):
        visible &= pixels[..., -1] != 0
    if channels <= 2:
        return pixels[..., 0], visible
    return in_type_of(pixels, pixels[..., :3] @ _LUMA), visible


def in_type_of(pixels: np.ndarray, values: np.ndarray) -> np.ndarray:
    return (values if pixels.dtype.kind == "f" else np.rint(values)).astype(pixels.dtype)


def _read(path: Any) -> list[np.ndarray]:
    """The pages of a TIFF, or the one picture of another file."""
    with open(path, "rb") as file:
        is_tiff = file.read(4) in tiff.SIGNATURES
        file.seek(0)
        if not is_tiff:
            return _read_picture(file, path)
        checks.require("tifffile", "image")
        try:
            pages = tiff.read_pages(file, path)
        except (MemoryError, Warning):
            raise
        except Exception as error:  # a damaged file makes the decoders raise whatever they meet
            raise ValueError(f"the image {path} cannot be read: {error}") from None
        return pages or _read_picture(file, path)


def _read_picture(file: BinaryIO, path: Any) -> list[np.ndarray]:
    pillow = checks.require("PIL.Image", "image")
    upright = checks.require("PIL.ImageOps", "image").exif_transpose
    try:
        with pillow.open(file) as image:
            # An MPO is a camera's JPEG with a preview behind it.
            frames = 1 if image.format == "MPO" else getattr(image, "n_frames", 1)
            pages = [_from_pillow(upright(image))]
            for frame in range(1, frames if image.format == "TIFF" else 1):
                image.seek(frame)
                pages.append(_from_pillow(upright(image)))
    except pillow.UnidentifiedImageError:
        raise ValueError(f"{path} is not an image in a format that Pillow reads") from None
    except (OSError, SyntaxError, ValueError, pillow.DecompressionBombError) as error:
        raise ValueError(f"the image {path} cannot be read: {error}") from None
    if frames > len(pages) or len({page.shape for page in pages}) > 1:
        raise ValueError(f"{path} has {frames} frames: give one, or a TIFF with pages of one size")
    return pages


def _from_pillow(image: Any) -> np.ndarray:
    if image.mode == "F":
        return np.asarray(image)
    # Pillow holds a TIFF's int8 as uint8, and its uint32 as int32.
    tags = getattr(image, "tag_v2", {})
    samples = (image.mode, tags.get(_BITS), tags.get(_SAMPLE_FORMAT, (1,)))
    if samples in (("L", (8,), (2,)), ("I", (32,), (1,))):
        return np.asarray(image).view(np.int8 if image.mode == "L" else np.uint32)
    if image.mode.startswith("I"):
        pixels = np.asarray(image)
        if pixels.min() >= 0 and pixels.max() < 2**16:
            pixels = pixels.astype(np.uint16)
        return np.ma.masked_array(pixels, pixels == image.info.get("transparency"))
    if image.mode == "LAB":
        return np.asarray(image.getchannel("L"))
    mode = "L" if image.mode in ("1", "L", "LA") else "RGB"
    transparent = "transparency" in image.info or "A" in image.mode.upper()
    return np.asarray(image.convert(mode + "A" * transparent))


def encoder(path: Path, grey: np.ndarray, visible: np.ndarray) -> Callable[[np.ndarray], bytes]:
    """A function that encodes images like `grey` in the format that the path's suffix names.

    A format that cannot hold them is refused now, before any work.
    """
    pillow = checks.require("PIL.Image", "image")
    kind = pillow.registered_extensions().get(path.suffix.lower())
    if kind not in pillow.SAVE:
        raise ValueError(f"the output {path} must end in an image format, such as .png or .tif")
    alpha = visible * np.uint8(255) if grey.dtype == np.uint8 and not visible.all() else None
    if kind == "TIFF":
        checks.require("tifffile", "image")
        return lambda image: tiff.encode(image, alpha)
    if grey.ndim == 3:
        raise ValueError(f"the output {path} cannot hold {len(grey)} pages: use TIFF")
    dtype = grey.dtype
    if dtype.kind in "iu" and dtype != np.uint8 and 0 <= grey.min() <= int(grey.max()) < 2**16:
        dtype = np.dtype(np.uint16)
    # Some formats would silently reduce deeper pixels to 8 bits.
    content = "transparent" if alpha is not None else dtype.name
    allowed = {"uint8": [kind], "transparent": ["PNG", "WEBP"], "uint16": ["PNG"]}.get(content, [])
    if kind not in allowed:
        formats = " or ".join([*allowed, "TIFF"])
        raise ValueError(f"the output {path} cannot hold {content} pixels: use {formats}")

    def encode(image: np.ndarray, alpha: np.ndarray | None = alpha) -> bytes:
        contents = io.BytesIO()
        pixels = image.astype(dtype) if alpha is None else np.dstack([image, alpha])
        pillow.fromarray(pixels).save(contents, kind)
        return contents.getvalue()

    encode(grey[:1, :1], None)  # fails now if the format cannot hold grey images
    return encode
