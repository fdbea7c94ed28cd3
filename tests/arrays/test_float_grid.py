"""Lossless floats that were once integers cost about what those integers do."""

import numpy as np
import pytest

import rbfis_codec as rc
from tests.samples import hills

INTEGERS = np.rint(7 * (hills() - 200)).astype(np.int16)
GRIB_OFFSET = float(np.nextafter(np.float32(250.3), np.float32(300)))

PACKINGS = {
    "GRIB": lambda numbers: 271.37 // 2**-15 * 2**-15 + numbers * 2.0**-9,
    "GRIB, rounded above 256": lambda numbers: GRIB_OFFSET + numbers * 2.0**-9,
    "GRIB, with the other last bit": lambda numbers: GRIB_OFFSET + 2.0**-16 + numbers * 2.0**-9,
    "GRIB, signed": lambda numbers: float(np.float32(-3.3)) + numbers * 2.0**-10,
    "every third whole number": lambda numbers: 3.0 * numbers + 1,
    "two decimals": lambda numbers: (numbers + 27003) / 100,
    "twentieths, with negative zeros": lambda numbers: np.round((numbers - 2000.3) / 2) / 20,
    "16-bit fractions": lambda numbers: (numbers + 77) / 65535,
}


@pytest.mark.parametrize("name", PACKINGS)
def test_the_grid_is_found(name):
    samples = PACKINGS[name](INTEGERS.astype(float)).astype(np.float32)
    data = rc.encode(samples, max_error=0)
    assert rc.decode(data).tobytes() == samples.tobytes()
    assert len(data) < 1.01 * len(rc.encode(INTEGERS, max_error=0)) + 20


def test_each_band_has_its_own_grid():
    numbers = np.dstack([np.roll(INTEGERS, shift, axis=1) for shift in range(len(PACKINGS))])
    bands = [pack(numbers[..., band].astype(float)) for band, pack in enumerate(PACKINGS.values())]
    samples = np.dstack(bands).astype(np.float32)
    data = rc.encode(samples, max_error=0)
    assert rc.decode(data).tobytes() == samples.tobytes()
    assert len(data) < 1.03 * len(rc.encode(numbers, max_error=0))


def test_one_sample_off_the_grid_of_a_large_picture_is_kept():
    samples = np.tile(INTEGERS, (3, 3)).astype(np.float32)
    samples[0, 2] += 1 / 3
    assert rc.decode(rc.encode(samples, max_error=0)).tobytes() == samples.tobytes()
