"""TIFF files, whose samples may be of any type and whose pages may form a volume."""

import io
import struct
import warnings
from typing import Any, BinaryIO

import numpy as np

from fastpso.common import checks

SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_WHITE_IS_ZERO, _RGB = 0, 2
_ORIENTATION, _NO_DATA = 274, 42113


def read_pages(file: BinaryIO, path: Any) -> list[np.ndarray] | None:
    """Each page as [row, column, channel]: grey or RGB, and perhaps alpha.

    None for a palette, CMYK or less than 8 bits, which are left to Pillow to convert.
    """
    with checks.require("tifffile", "image").TiffFile(file) as tiff:
        _check_complete(tiff)
        # tifffile gives a series for each page if the stack was written page by page.
        stacks = [each for each in tiff.series if not _is_preview(each.keyframe)] or tiff.series
        first = stacks[0].keyframe
        bits = np.max(first.bitspersample)
        # With more than 8 bits, a palette is only for display, and the values are grey levels.
        if bits < 8 or (first.photometric > _RGB and (bits == 8 or first.samplesperpixel > 1)):
            return None
        kinds = sorted({_describe(each.keyframe) for each in stacks})
        if len(kinds) > 1:
            raise ValueError(f"its pages differ, so they form no volume: {'; '.join(kinds)}")
        size = sum(each.nbytes for each in stacks)
        checks.fits_in_memory(f"the pixels of {path}", 8 * size, "crop the image")
        return [page for each in stacks for page in _pages(each, path)]


def _is_preview(page: Any) -> bool:
    return bool(page.is_reduced or page.is_mask)


def _describe(page: Any) -> str:
    return f"{page.imagewidth} x {page.imagelength} x {page.samplesperpixel} of {page.dtype}"


def _check_complete(tiff: Any) -> None:
    """Refuses a truncated file, of which tifffile would return the first pages and only log."""
    pages, handle, form = len(tiff.pages), tiff.filehandle, tiff.tiff
    handle.seek(tiff.pages.next_page_offset or 0)
    link = handle.read(form.offsetsize)
    cut = not pages or len(link) < form.offsetsize
    # The last page links to no other, or in some writers' files back to an earlier one.
    if not cut and (offset := struct.unpack(form.offsetformat, link)[0]) and not tiff.is_scanimage:
        cut = all(page.offset != offset for page in tiff.pages)
    if not cut and tiff.is_imagej:  # a large ImageJ stack has a header for page 1 only
        present = sum(each.size // each.keyframe.size for each in tiff.series)
        cut = present < tiff.imagej_metadata.get("images", 1)
    if cut:
        raise ValueError("it is cut short")


def _pages(series: Any, path: Any) -> list[np.ndarray]:
    page, pixels, axes = series.keyframe, series.asarray(), series.axes
    if pixels.dtype.kind not in "biuf":
        raise ValueError(f"its pixels are {pixels.dtype}, which has no order")
    # `series` has the logical shape of the data, and `page.shaped` the layout of its bytes.
    planes, _, rows, columns, interleaved = page.shaped
    pixels = np.moveaxis(pixels.reshape(-1, *page.shaped), 1, -1)
    pixels = pixels.reshape(-1, rows, columns, planes * interleaved)
    colours = 3 if page.photometric == _RGB else 1
    alpha = [colours + k for k, kind in enumerate(page.extrasamples) if kind][:1]
    bands = 1 if colours == 3 or alpha else pixels.shape[-1]
    if bands > 1:
        pixels = np.moveaxis(pixels, -1, 1).reshape(-1, rows, columns, 1)
    if (channels := bands * (series.shape[axes.index("C")] if "C" in axes else 1)) > 1:
        warnings.warn(f"the {channels} channels of {path} count together", stacklevel=2)
    pixels = pixels[..., [*range(colours), *alpha]]
    hidden = pixels == page.nodata if _NO_DATA in page.tags else False
    if page.photometric == _WHITE_IS_ZERO and pixels.dtype.kind == "u":
        pixels[..., 0] = (2**page.bitspersample - 1) - pixels[..., 0]
    orientation = int(page.tags.valueof(_ORIENTATION, 1))
    return [_upright(each, orientation) for each in np.ma.masked_array(pixels, hidden)]


def _upright(pixels: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        pixels = pixels.swapaxes(0, 1)
    down, across = orientation in (3, 4, 7, 8), orientation in (2, 3, 6, 7)
    return pixels[:: -1 if down else 1, :: -1 if across else 1]


def encode(grey: np.ndarray, alpha: np.ndarray | None) -> bytes:
    contents = io.BytesIO()
    extra = {} if alpha is None else {"extrasamples": ["unassalpha"], "planarconfig": "contig"}
    pixels = grey if alpha is None else np.stack([grey, alpha], axis=-1)
    tifffile = checks.require("tifffile", "image")
    tifffile.imwrite(contents, pixels, photometric="minisblack", metadata=None, **extra)
    return contents.getvalue()
