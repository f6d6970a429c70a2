"""Decoding an Image and its CameraInfo."""

import numpy as np
import pytest

from pwa_safety_filter.errors import InputError
from pwa_safety_filter.perception.depth_image import decode_depths, decode_intrinsics
from pwa_safety_filter.sim import fake_messages as fake

DEPTHS = np.arange(1, 13).reshape(3, 4) * 300
LENS = 400.0, 410.0, 320.0, 240.0


def changed(message, **fields):
    vars(message).update(fields)
    return message


@pytest.mark.parametrize("padding", [0, 3])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(("encoding", "kind"), [("16UC1", "u2"), ("mono16", "u2"), ("32FC1", "f4")])
def test_every_encoding_byte_order_and_padding_is_read(encoding, kind, order, padding):
    rows = [row.astype(order + kind).tobytes() + b"\xff" * padding for row in DEPTHS]
    layout = {"is_bigendian": order == ">", "step": len(rows[0]), "data": b"".join(rows)}
    depths = decode_depths(changed(fake.depth_image(0, DEPTHS), encoding=encoding, **layout))
    assert depths.tolist() == DEPTHS.tolist()
    assert depths.dtype.kind == kind[0]


@pytest.mark.parametrize(
    ("fields", "said"),
    [
        ({"encoding": "rgb8"}, "'rgb8'.*depth topic"),
        ({"height": 0}, "4 by 0 pixels"),
        ({"height": 1 << 30}, "another resolution"),
        ({"step": 8}, "rows of 8"),
        ({"data": bytes(47)}, "47 bytes"),
        ({"data": bytes(96)}, "96 bytes"),
    ],
)
def test_a_malformed_image_is_named(fields, said):
    with pytest.raises(InputError, match=said):
        decode_depths(changed(fake.depth_image(0, DEPTHS), **fields))


def test_the_projection_is_preferred_and_ros_1_names_serve():
    info = changed(fake.camera_info(640, 480, LENS), k=[500, 0, 300, 0, 500, 200, 0, 0, 1])
    assert decode_intrinsics(info, (480, 640)) == LENS
    info.K, info.P = vars(info).pop("k"), 0 * np.array(vars(info).pop("p"))
    assert decode_intrinsics(info, (480, 640)) == (500, 500, 300, 200)


def test_binning_and_a_region_of_interest_move_the_intrinsics():
    info = changed(fake.camera_info(640, 480, LENS), binning_x=2, binning_y=2)
    changed(info.roi, x_offset=100, y_offset=40, width=400, height=200)
    assert decode_intrinsics(info, (100, 200)) == (200, 205, 110, 100)


@pytest.mark.parametrize("lens", [(0, 0, 0, 0), (400, 400, np.nan, 240)])
def test_a_camera_that_is_not_calibrated_is_named(lens):
    with pytest.raises(InputError, match="calibrate the camera"):
        decode_intrinsics(fake.camera_info(640, 480, lens), (480, 640))


def test_the_camera_info_of_another_image_is_named():
    with pytest.raises(InputError, match="848 by 480 pixels, but its CameraInfo is for 640 by 480"):
        decode_intrinsics(fake.camera_info(640, 480, LENS), (480, 848))
