"""Thresholding against published optima, brute force, and images of every kind."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from PIL import Image

from fastpso.applications import threshold

from support.command_line import fails, run, run_json

DATA = Path(__file__).parents[1] / "data" / "histograms.json"
IMAGES = json.loads(DATA.read_text(encoding="utf-8"))["images"]
CRITERIA = ("otsu", "kapur")
CLASSES = np.repeat([0, 1, 2], 40).reshape(12, 10)
GREY = (np.array([20, 120, 220])[CLASSES] + np.arange(10) % 5).astype(np.uint8)


def by_definition(histogram, thresholds, criterion):
    shares, levels = np.array(histogram) / sum(histogram), np.arange(len(histogram))
    total = 0
    for p, level in zip(np.split(shares, thresholds), np.split(levels, thresholds), strict=True):
        if not p.any():
            return -np.inf
        if criterion == "otsu":
            total += p.sum() * (p @ level / p.sum() - shares @ levels) ** 2
        else:
            within = p[p > 0] / p.sum()
            total -= within @ np.log(within)
    return total


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("name", IMAGES)
def test_exact_method_gives_the_published_optima(name, criterion):
    histogram = IMAGES[name]["histogram"]
    for case in IMAGES[name][criterion]:
        found = threshold(histogram=histogram, k=case["k"], criterion=criterion, method="exact")
        assert list(found.thresholds) == case["published_thresholds"]
        assert found.value == pytest.approx(case["published_value"], abs=1e-9)


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("method", ["cuckoo", "firefly"])
def test_swarms_find_the_published_optima(method, criterion):
    image = IMAGES["Boats"]
    for case in image[criterion]:
        options = {"method": method, "target": case["exact_value"] - 1e-9, "seed": 1, "threads": 1}
        found = threshold(histogram=image["histogram"], k=case["k"], criterion=criterion, **options)
        assert list(found.thresholds) == case["published_thresholds"]
        assert found.gap == 0
        assert found.result.engine != "python"


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.sampled_from([0, 1, 1, 2, 7, 1000]), min_size=2, max_size=12),
    st.integers(1, 4),
    st.sampled_from(CRITERIA),
)
def test_exact_method_agrees_with_brute_force(histogram, k, criterion):
    if np.count_nonzero(histogram) <= k:
        with pytest.raises(ValueError, match=f"k={k} needs at least {k + 1} different grey levels"):
            threshold(histogram=histogram, k=k, method="exact")
        return
    found = threshold(histogram=histogram, k=k, criterion=criterion, method="exact")
    every = itertools.combinations(range(1, len(histogram)), k)
    best = max(by_definition(histogram, cuts, criterion) for cuts in every)
    assert found.value == pytest.approx(best, abs=1e-9)
    assert by_definition(histogram, found.thresholds, criterion) == pytest.approx(best, abs=1e-9)


def test_gap_of_a_poor_search():
    histogram, case = IMAGES["Boats"]["histogram"], IMAGES["Boats"]["otsu"][-1]
    found = threshold(histogram=histogram, k=5, runs=1, max_iter=0, seed=1)
    value = by_definition(histogram, found.thresholds, "otsu")
    assert found.gap == pytest.approx(case["published_value"] - value)
    assert found.gap > 0
    assert list(found.exact_thresholds) == case["published_thresholds"]


@pytest.mark.parametrize("criterion", CRITERIA)
def test_shares_with_vanishing_tails(criterion):
    shares = np.exp(-((np.arange(256) - 127.5) ** 2) / 50)
    found = threshold(histogram=shares, k=2, criterion=criterion, method="exact")
    assert found.value == pytest.approx(by_definition(shares, found.thresholds, criterion), 1e-3)


def test_all_levels_of_16_bits():
    ramp = np.arange(2**16, dtype=np.uint16).reshape(256, 256)
    assert threshold(ramp, 3, method="exact").thresholds == (16384, 32768, 49152)
    binned = threshold(ramp, 3, method="exact", criterion="kapur", bins=64)
    assert binned.thresholds == (16384, 32768, 49152)
    assert binned.value == pytest.approx(4 * np.log(16))


@pytest.mark.parametrize(
    "pixels",
    [
        GREY,
        GREY.tolist(),
        GREY / 255,
        GREY.astype(np.int16) - 1000,
        GREY.astype(">u2") * 257,
        GREY[..., None],
        np.dstack([GREY] * 3),
        np.dstack([GREY / 255] * 3 + [np.ones(GREY.shape)]),
        Image.fromarray(GREY).convert("CMYK"),
    ],
)
def test_kinds_of_image(pixels):
    np.testing.assert_array_equal(threshold(pixels, 2, method="exact").labels, CLASSES)


def test_classes_are_painted_with_their_means():
    found = threshold(GREY, 2, method="exact")
    assert found.thresholds == (120, 220)
    np.testing.assert_array_equal(found.image, np.uint8([22, 122, 222])[CLASSES], strict=True)


def test_colour_becomes_luma_as_in_pillow():
    primaries = np.uint8([[[255, 0, 0], [0, 255, 0], [0, 0, 255]]])
    expected = np.asarray(Image.fromarray(primaries).convert("L"))
    np.testing.assert_array_equal(threshold(primaries, 2, method="exact").image, expected)


def test_hidden_pixels_do_not_count():
    hidden = CLASSES == 0
    alpha = np.uint8(255) * ~hidden
    for pixels in (
        np.where(hidden, np.nan, GREY),
        np.ma.array(GREY, mask=hidden),
        np.dstack([GREY, alpha]),
    ):
        np.testing.assert_array_equal(threshold(pixels, method="exact").labels, CLASSES - 1)
    counts = np.ma.masked_equal([1, 1, 99, 1], 99)
    assert threshold(histogram=counts, method="exact").thresholds == (3,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "either image or histogram"),
        ({"image": GREY, "histogram": [1, 2]}, "not both"),
        ({"image": [1, 2, 3]}, "as histogram="),
        ({"image": object()}, "image must be a path"),
        ({"image": np.zeros((0, 0))}, "the image has 0"),
        ({"image": GREY, "k": 15}, "k=15 needs at least 16 .* has 15"),
        ({"image": GREY, "k": 0}, "k must be"),
        ({"image": GREY, "k": 3, "bins": 2}, "bins must be .* at least 4"),
        ({"image": GREY, "criterion": "otso"}, "Did you mean 'otsu'"),
        ({"image": GREY, "method": "exat"}, "Did you mean 'exact'"),
        ({"image": GREY, "method": "exact", "runs": 3}, "takes no runs"),
        ({"histogram": [1, -2, 3]}, r"histogram\[1\] must be finite and at least 0"),
        ({"histogram": [[1, 2]]}, "one dimension"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises((TypeError, ValueError), match=message):
        threshold(**arguments)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Image.fromarray(GREY).save("grey.png")
    return tmp_path


def read(path):
    with Image.open(path) as image:
        return np.asarray(image)


@pytest.mark.parametrize("mode", ["L", "LA", "RGB", "RGBA", "P"])
def test_command_on_8_bit_files(folder, mode):
    Image.fromarray(GREY).convert(mode).save("in.png")
    found = run_json("threshold in.png -k 2 -o out.png --seed 1 --max-iter 50")
    assert (found["thresholds"], found["gap"]) == ([120, 220], 0)
    np.testing.assert_array_equal(read("out.png"), np.array([22, 122, 222])[CLASSES])


@pytest.mark.parametrize("name", ["in.png", "in.tif", "in.pgm"])
def test_command_keeps_16_bits(folder, name):
    Image.fromarray(GREY * np.uint16(200)).save(name)
    assert "24000, 44000" in run(f"threshold {name} -k 2 -o out.png -m exact")
    np.testing.assert_array_equal(read("out.png"), np.array([4400, 24400, 44400])[CLASSES])
    assert "cannot hold uint16" in fails(f"threshold {name} -o out.gif")


def test_command_keeps_transparency(folder):
    palette = Image.fromarray(CLASSES.astype(np.uint8)).convert("P")
    palette.putpalette([0] * 3 + [100] * 3 + [200] * 3)
    palette.save("in.png", transparency=0)
    assert run_json("threshold in.png -o out.png -m exact")["thresholds"] == [200]
    np.testing.assert_array_equal(read("out.png")[..., 1], 255 * (CLASSES > 0))
    assert "cannot hold transparent" in fails("threshold in.png -o out.jpg")


def test_command_turns_a_photo_upright(folder):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(GREY).save("in.jpg", exif=exif)
    run("threshold in.jpg -o out.png -m exact")
    assert read("out.png").shape == GREY.T.shape


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.png", "absent.png"),
        ("text.png", "not an image"),
        ("cut.png", "cut.png cannot be read"),
        ("film.gif", "has 2 frames"),
        ("grey.png -k 20", "needs at least 21"),
        ("grey.png -o out.txt", "must end in an image format"),
        ("grey.png -o absent/out.png", "folder that exists"),
        ("grey.png -o grey.png", "the image itself"),
        ("grey.png -m exact -p pa=1", "no parameters"),
    ],
)
def test_command_mistakes(folder, line, message):
    Path("text.png").write_text("hello")
    Path("cut.png").write_bytes(Path("grey.png").read_bytes()[:50])
    Image.fromarray(GREY).save("film.gif", save_all=True, append_images=[Image.fromarray(~GREY)])
    assert message in fails(f"threshold {line}")
