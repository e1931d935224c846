"""Scientific TIFFs give the pixels of the arrays that they were made from."""

import struct
from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image, ImageOps

from fastpso.applications import threshold
from fastpso.applications.thresholding.images import grey_levels

from support.command_line import fails, run_json

RAMP = np.arange(60).reshape(6, 10)
STACK = (100 * np.arange(90)).reshape(5, 6, 3).astype(np.uint16)  # 3 columns, easily taken for RGB


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_by_hand(*pages):
    """Uncompressed and little-endian, without tifffile."""
    data, link = bytearray(b"II*\0\0\0\0\0"), 4
    for page in pages:
        height, width, samples = np.atleast_3d(page).shape
        tags = {256: width, 257: height, 258: 8 * page.itemsize, 259: 1, 262: 1 + (samples == 3)}
        tags |= {273: len(data), 277: samples, 278: height, 279: page.nbytes}
        tags[339] = 1 + "uif".index(page.dtype.kind)
        data += page.astype(page.dtype.newbyteorder("<")).tobytes()
        data[link : link + 4] = struct.pack("<I", len(data))
        data += struct.pack("<H", len(tags))
        for tag, value in tags.items():
            data += struct.pack("<HHII", tag, 4 if tag in (273, 279) else 3, 1, value)
        link = len(data)
        data += bytes(4)
    Path("in.tif").write_bytes(data)


def assert_reads_as(expected, image="in.tif"):
    np.testing.assert_array_equal(grey_levels(image)[0], expected, strict=True)


@pytest.mark.parametrize(
    ("dtype", "levels"),
    [
        (np.int8, [-120, -100, 100, 120]),
        (np.int16, [-30000, -29000, 5, 9]),
        (np.uint32, [1_000_000_000, 1_100_000_000, 3_000_000_000, 3_100_000_000]),
        (np.int64, [-(2**40), -(2**40) + 2, 2**40, 2**40 + 2]),
        (np.float16, [0.125, 0.25, 0.75, 0.875]),
        (np.float64, [0.1, 0.2, 0.8, 0.9]),
    ],
)
def test_every_type_of_sample_keeps_its_values(dtype, levels):
    write_by_hand(pixels := np.tile(np.array(levels, dtype), (5, 2)))
    assert run_json("threshold in.tif -m exact -o out.tif")["thresholds"] == [levels[2]]
    assert_reads_as(threshold(pixels, method="exact").image, "out.tif")
    if dtype in (np.int8, np.uint32):
        with Image.open("in.tif") as image:
            assert_reads_as(pixels, image)


def test_deep_colour_keeps_its_levels():
    write_by_hand(STACK)
    assert_reads_as(grey_levels(STACK)[0])
    planes = np.moveaxis(STACK, -1, 0)
    tifffile.imwrite(
        "in.tif", planes, photometric="rgb", planarconfig="separate", compression="lzw"
    )
    assert_reads_as(grey_levels(STACK)[0])


def test_pages_form_a_volume():
    write_by_hand(*STACK)
    assert run_json("threshold in.tif -m exact -o out.tif")["thresholds"] == [4500]
    assert_reads_as(np.where(STACK < 4500, 2200, 6700).astype(np.uint16), "out.tif")
    assert "cannot hold 5 pages" in fails("threshold in.tif -o out.png")
    with tifffile.TiffWriter("in.tif", bigtiff=True, byteorder=">") as file:
        file.write(STACK[0, :2], subfiletype=1)  # a preview
        for page in STACK:
            file.write(page, tile=(16, 16), compression="zlib")
    assert_reads_as(STACK)
    volume = STACK.reshape(5, 2, 9)
    tifffile.imwrite("in.tif", volume, imagej=True, truncate=True, metadata={"axes": "ZYX"})
    assert_reads_as(volume)
    tifffile.imwrite("in.tif", volume, imagej=True, metadata={"axes": "CYX"})
    with pytest.warns(UserWarning, match="5 channels of in.tif count together"):
        assert_reads_as(volume)


@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", "RGB", "RGBA", "CMYK"])
def test_ordinary_pictures_read_as_in_pillow(mode):
    colours = np.random.default_rng(0).integers(0, 4, (6, 10, 4), np.uint8) * 85
    Image.fromarray(colours).convert(mode).save("in.tif", compression="tiff_lzw")
    with Image.open("in.tif") as image:
        np.testing.assert_array_equal(grey_levels("in.tif"), grey_levels(image))


@pytest.mark.parametrize("orientation", range(1, 9))
def test_a_page_is_turned_upright(orientation):
    picture = Image.fromarray(pixels := RAMP.astype(np.uint8))
    picture.getexif()[274] = orientation
    tifffile.imwrite("in.tif", pixels, extratags=[(274, "H", 1, orientation, True)])
    assert_reads_as(np.asarray(ImageOps.exif_transpose(picture)))


def test_white_as_zero_and_values_for_no_data():
    tifffile.imwrite("in.tif", RAMP.astype(np.uint8), photometric="miniswhite")
    assert_reads_as((255 - RAMP).astype(np.uint8))
    heights = np.where(RAMP < 10, -9999, RAMP).astype(np.int16)
    tifffile.imwrite("in.tif", heights, extratags=[(42113, "s", 0, "-9999", True)])
    assert threshold("in.tif", method="exact").thresholds == (35,)


def test_a_faulty_file_is_refused_with_the_cause():
    write_by_hand(*STACK)
    complete = Path("in.tif").read_bytes()
    for length in range(4, len(complete), 3):
        Path("in.tif").write_bytes(complete[:length])
        with pytest.raises(ValueError, match=r"in\.tif cannot be read"):
            grey_levels("in.tif")
    write_by_hand(STACK[0], STACK[0, :2])
    assert "its pages differ" in fails("threshold in.tif")
    tifffile.imwrite("in.tif", RAMP * 1j)
    assert "complex128" in fails("threshold in.tif")
