import numpy as np
import pytest
import yaml
from PIL import Image

from pwa_safety_filter import ConfigurationError, Status
from pwa_safety_filter.maps.map_file import read_map
from test.setups import POINT, build

GREYS = np.array([[0, 89, 90, 100, 101, 150, 205, 206, 254]], dtype=np.uint8)


def write_map(folder, pixels, file="map.pgm", **changes):
    Image.fromarray(pixels).save(folder / file)
    keys = {"image": file, "resolution": 0.1, "origin": [0, 0, 0], "negate": 0}
    keys = {**keys, "occupied_thresh": 0.65, "free_thresh": 0.196, **changes}
    path = (folder / file).with_suffix(".yaml")
    path.write_text(yaml.safe_dump({k: v for k, v in keys.items() if v is not None}))
    return path


@pytest.mark.parametrize("file", ["map.pgm", "map.png", "map.bmp"])
@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, [100, 100, -1, -1, -1, -1, -1, 0, 0]),
        ({"negate": True}, [0, -1, -1, -1, -1, -1, 100, 100, 100]),
        ({"mode": "Scale"}, [100, 100, 99, 91, 90, 48, 0, 0, 0]),
        ({"mode": "RAW"}, [0, 89, 90, 100, -1, -1, -1, -1, -1]),
    ],
)
def test_the_three_modes(tmp_path, file, keys, expected):
    assert read_map(write_map(tmp_path, GREYS, file, **keys)).values.tolist() == [expected]


def test_colour_depth_and_transparency(tmp_path):
    rgba = np.array([[(0, 0, 0, 255), (255, 255, 255, 255), (255, 255, 255, 254)]], dtype=np.uint8)
    assert read_map(write_map(tmp_path, rgba, "a.png")).values.tolist() == [[100, 0, -1]]
    deep = np.array([[300, 65535, 205 * 257]], dtype=np.uint16)
    assert read_map(write_map(tmp_path, deep, "b.png")).values.tolist() == [[100, 0, -1]]


def test_surprising_maps_are_warned_of(tmp_path, warnings):
    read_map(write_map(tmp_path, GREYS))
    assert not warnings.text
    read_map(write_map(tmp_path, GREYS, free_thresh=0.25, origin=[0, 0, 1]))
    assert "grey 205" in warnings.text
    assert "yaw" in warnings.text


def test_what_humbles_map_server_takes_for_a_wall_is_one(tmp_path, warnings):
    rgba = np.array([[(0, 0, 0, 128), (255, 255, 255, 128), (128, 128, 128, 0)]], dtype=np.uint8)
    assert read_map(write_map(tmp_path, rgba, "a.png")).values.tolist() == [[100, -1, -1]]
    assert "1 coloured or see-through cells" in warnings.text
    green = np.array([[(0, 255, 0), (254, 254, 254)]], dtype=np.uint8)
    assert read_map(write_map(tmp_path, green, "b.png")).values.tolist() == [[100, 0]]


@pytest.mark.parametrize("negate", [0, 1])
@pytest.mark.parametrize(
    "image",
    [
        b"P2\n# CREATOR: GIMP\n3 1\n255\n0\n128 # grey\n255\n",
        b"P2\r\n3 1\r\n15\r\n0 7 15",
        b"P3 3 1 255 0 0 0 128 128 128 255 255 255",
        b"P5 3 1 2\n\0\1\2",
        b"P5\n#a\n3 #b\n1 100\n\0\x32\x64",
        b"P5 3 1 1000\n\0\0\x01\xf4\x03\xe8",
        b"P5 3 1 255\n\n\x80\xff",
    ],
)
def test_every_form_of_pgm_reads_the_same_on_any_pillow(tmp_path, image, negate):
    path = write_map(tmp_path, GREYS, negate=negate)
    (tmp_path / "map.pgm").write_bytes(image)
    assert read_map(path).values.tolist() == [[0, -1, 100] if negate else [100, -1, 0]]


@pytest.mark.parametrize("image", [b"P2 2 1 9 0", b"P2 2 1 9 0 10", b"P2 2 1 9 0 x", b"P2 1 1 0 0"])
def test_a_bad_pgm_is_named(tmp_path, image):
    path = write_map(tmp_path, GREYS)
    (tmp_path / "map.pgm").write_bytes(image)
    with pytest.raises(ConfigurationError, match=r"map\.pgm cannot be read"):
        read_map(path)


@pytest.mark.parametrize("unknown_blocks", [True, False])
def test_map_keepout_and_polygons_combine_in_the_right_places(tmp_path, unknown_blocks):
    room, mask = np.full((2, 40, 60), 254, dtype=np.uint8)
    room[:5, :5], room[-5:, :5] = 0, 205  # the image's top row is the largest y
    mask[:5, -5:], mask[-5:, -5:] = 0, 205
    filter_ = build(
        POINT,
        {"obstacles.post.points": [3, 2, 3.2, 2, 3.1, 2.2]},
        map_file=write_map(tmp_path, room),
        map_keepout_file=write_map(tmp_path, mask, "mask.pgm"),
        map_unknown_is_obstacle=unknown_blocks,
    )

    def blocked(x, y):
        return filter_.step((x, y, 0), (0, 0, 0)).status == Status.RECOVERING

    assert all((blocked(0.2, 3.8), blocked(5.8, 3.8), blocked(3.1, 2.1)))
    assert not any((blocked(5.8, 0.2), blocked(2, 2)))
    assert blocked(0.2, 0.2) == blocked(-1, 2) == blocked(3, 40) == unknown_blocks


@pytest.mark.parametrize(
    "keys",
    [
        {"resolution": None},
        {"resolution": -1},
        {"origin": [0, 0]},
        {"negate": None},
        {"mode": "binary"},
        {"free_thresh": 0.9},
        {"image": "gone.pgm"},
    ],
)
def test_a_bad_key_is_named_with_its_file(tmp_path, keys):
    with pytest.raises(ConfigurationError, match=rf"map\.yaml.*{next(iter(keys))}"):
        read_map(write_map(tmp_path, GREYS, **keys))


@pytest.mark.parametrize("file", ["map.pgm", "map.png", "map.bmp"])
def test_a_truncated_image_is_named(tmp_path, file):
    noise = np.random.default_rng(0).integers(0, 255, (90, 90), dtype=np.uint8)
    path = write_map(tmp_path, noise, file)
    (tmp_path / file).write_bytes((tmp_path / file).read_bytes()[:3000])
    with pytest.raises(ConfigurationError, match=f"{file}.*truncated"):
        read_map(path)


@pytest.mark.parametrize("side", [9000, 100_000])
def test_a_huge_image_is_refused_from_its_header(tmp_path, side):
    path = write_map(tmp_path, GREYS)
    (tmp_path / "map.pgm").write_bytes(f"P5 {side} {side} 255 ".encode())
    with pytest.raises(ConfigurationError, match="cells"):
        read_map(path)
