"""The decoder and the reference decoder read docs/format/grain.md alike."""

import re

import numpy as np
import pytest

import rbfis_codec as rc
from rbfis_codec import container
from rbfis_codec.container.grain import grid_shape
from rbfis_codec.grain.grid import read_grid
from rbfis_codec.grain.surface import FINEST_OCTAVE, SURFACE_SCRATCH, draw_surface
from rbfis_codec.kernels import new_record
from tests import reference
from tests.grain.files import INVALID, VALID, blank_file, with_grid
from tests.reference.container import read_file
from tests.reference.grain import read_grain
from tests.samples import ROOT, array_of, sealed


@pytest.mark.parametrize("data", VALID.values(), ids=VALID)
def test_an_odd_chunk_gives_the_same_samples_in_both_decoders(data):
    assert np.array_equal(rc.decode(data), array_of(reference.decode(data)))


@pytest.mark.parametrize("data", INVALID.values(), ids=INVALID)
def test_an_invalid_chunk_is_refused_by_both(data):
    with pytest.raises(rc.RbfisError, match="damaged file"):
        rc.decode(data, region=(0, 0, 1, 1))
    with pytest.raises(reference.Invalid):
        reference.decode(data)
    rc.info(sealed(data[:-4].replace(b"j", b"z")))  # so nothing else is wrong with it


@pytest.mark.parametrize("octave", range(FINEST_OCTAVE + 1))
@pytest.mark.parametrize(("spacing_bits", "corner"), [(4, (-7, -5)), (5, (3, 29))])
def test_every_octave_is_drawn_as_specified(octave, spacing_bits, corner):
    data = with_grid(blank_file(90, 300), None, spacing_bits)
    contents = container.read(data, None)
    grid = read_grid(contents.grain.payload, grid_shape(contents.header, spacing_bits))
    surface = np.empty((70, 270), np.int16)  # more than one block each way
    draw_surface(
        new_record(SURFACE_SCRATCH), grid, spacing_bits, contents.grain.seed, octave, corner, surface
    )

    header, _, optional = read_file(data)
    slow = read_grain(header, optional)
    top, left = corner
    assert surface.any()
    for y in (0, 6, 7, 28, 29, 54, 55, 60, 61, 69):
        assert surface[y].tolist() == [slow.height(octave, left + x, top + y) for x in range(270)]


def test_the_example_in_the_specification():
    example = (ROOT / "docs/format/grain.md").read_text("utf-8").split("## Example")[1].split("\n## ")[0]
    data = sealed(bytes.fromhex("".join(re.findall(r"(?m)^    ((?:[0-9a-f]{2} +)+)", example))))
    rows = [line.split() for line in re.findall(r"(?m)^    (\d{3} .*)", example)]
    assert rc.decode(data).tolist() == np.array(rows, int).tolist()
