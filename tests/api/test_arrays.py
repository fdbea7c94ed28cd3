"""`encode_array` and `decode_array`. The codings themselves are tested in tests/arrays."""

import logging
import threading
import tracemalloc

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
import rbfis_codec.pillow_plugin
from rbfis_codec.api.arrays import decode_chunk, encode_chunk
from rbfis_codec.arrays import envelope
from rbfis_codec.arrays.options import ArrayOptions
from rbfis_codec.encoder.planning import arrays as array_plan
from rbfis_codec.encoder.stream_writer import StreamWriter
from rbfis_codec.tiles.stream_reader import StreamReader
from tests.api.test_interface import modules_after
from tests.samples import sealed
from tests.zarr_plugin.arrays import DTYPES, any_bits, field, largest_error, largest_relative_error, same

pytestmark = pytest.mark.filterwarnings("error")


def round_trip(array, *bound, **options):
    data = rc.encode_array(array, *bound, strict=True, **options)
    assert data.startswith(envelope.SIGNATURE)
    return rc.decode_array(data)


@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("order", "<>")
def test_every_type_and_shape_comes_back_bit_for_bit(dtype, order):
    dtype = np.dtype(dtype).newbyteorder(order)
    for shape in ((), (0,), (3, 0, 2), (70,), (9, 8), (9, 8, 1), (2, 32, 32), (2, 3, 4, 5)):
        array = any_bits(shape, dtype)
        assert same(round_trip(array), array)


@pytest.mark.parametrize("dtype", ["uint8", "float32", ">f8"])
@pytest.mark.parametrize(
    "bound", [{}, {"max_error": 2}, {"max_error": 2, "stable": True}, {"rel_error": 0.1}]
)
def test_the_layout_in_memory_changes_no_sample(dtype, bound):
    array = field((3, 32, 40), dtype, 1, 200)
    unaligned = np.frombuffer(b"\0" + array.tobytes(), dtype, offset=1).reshape(array.shape)
    spread = np.repeat(array[::-1], 2, axis=2)[::-1, :, ::2]
    expected = round_trip(array, **bound)
    for given in (array.copy("F"), unaligned, spread):
        decoded = round_trip(given, **bound)
        assert same(decoded, expected) and decoded.flags.writeable
        assert decoded.flags.f_contiguous == given.flags.f_contiguous
    assert same(array, unaligned)  # the caller's samples are not written to


def test_whatever_numpy_makes_an_array_of_is_taken():
    for given in (
        3.5,
        True,
        [[1, 2], [3, 4]],
        np.float16(2),
        np.ma.array([1.5, 2]),
        np.broadcast_to(7, (3, 4)),
    ):
        assert same(round_trip(given), np.asarray(given))


def test_a_long_stack_of_thin_bands_gets_no_notice_about_its_axes():
    array = field((30, 2, 600), "int16")
    assert same(round_trip(array), array)


@pytest.mark.parametrize("dtype", ["int16", "int64", "float16", "float64"])
def test_bounds_are_kept_used_and_stated(dtype):
    array = field((2, 40, 50), dtype)
    exact, absolute = rc.encode_array(array), rc.encode_array(array, 3)
    relative = rc.encode_array(array, rel_error=0.02)
    assert 1 < largest_error(array, rc.decode_array(absolute)) <= 3
    assert 0.005 < largest_relative_error(array, rc.decode_array(relative)) <= 0.02
    assert max(len(absolute), len(relative)) < len(exact)
    stated = [
        [rc.info(it)[key] for key in ("max_error", "rel_error", "lossless")]
        for it in (exact, absolute, relative)
    ]
    assert stated == [[0, None, True], [3, None, False], [None, 0.02, False]]


def test_a_stable_array_has_the_samples_of_a_zarr_chunk():
    array = field((40, 50), "float64", -5, 9).clip(0, 7)
    array[:4] = -1
    options = {"max_error": 0.3, "nodata": -1, "valid_range": (0, 7), "stable": True}
    assert same(round_trip(array, **options), decode_chunk(encode_chunk(array, ArrayOptions(**options))))
    assert same(round_trip(array, nodata=np.nan), array)


def test_info_describes_an_array_and_claims_no_bound_for_a_chunk():
    array = field((2, 3, 4), ">i4").copy("F")
    data = rc.encode_array(array)
    assert rc.info(data) == {
        **{"array": True, "shape": [2, 3, 4], "dtype": ">i4", "order": "F", "coding": "by rank"},
        **{"max_error": 0, "rel_error": None, "lossless": True, "bytes": len(data)},
    }
    facts = rc.info(encode_chunk(array, ArrayOptions(5)))
    assert facts["max_error"] is facts["rel_error"] is facts["lossless"] is None
    with pytest.raises(rc.RbfisError, match="no pages"):
        rc.info(data, page=0)


@pytest.mark.parametrize(
    ("given", "advice"),
    [
        (np.zeros(3, complex), "complex128; store the real and the imaginary part"),
        (np.zeros(3, "datetime64[s]"), r"view\('int64'\)"),
        (np.zeros(3, "timedelta64[s]"), r"view\('int64'\)"),
        (np.zeros(3, "f4,i2"), "each field"),
        (np.ma.array([1, 2], mask=[0, 1]), "filled"),
        ([[1], [2, 3]], "rectangular"),
        ("text", "booleans, integers and floats"),
        (None, "not object"),
        *([(np.zeros(3, np.longdouble), "float64")] if np.dtype(np.longdouble).itemsize > 8 else []),
    ],
    ids=lambda it: it if isinstance(it, str) else "",
)
def test_what_the_envelope_cannot_hold_is_refused_with_advice(given, advice):
    with pytest.raises(rc.RbfisError, match=advice):
        rc.encode_array(given)


@pytest.mark.parametrize(
    "options",
    [
        *({"max_error": it} for it in (-1, np.nan, "1")),
        {"rel_error": 1},
        {"max_error": 1, "rel_error": 0.1},
        {"nodata": 300},
        {"threads": 0},
        {"progress": 1},
        {"max_pixels": 0},
    ],
    ids=str,
)
def test_a_bad_option_is_named(options):
    with pytest.raises(rc.RbfisError, match=next(iter(options))):
        rc.encode_array(np.zeros(3, np.uint8), **options)


def test_a_mistyped_option_names_the_nearest():
    with pytest.raises(TypeError, match="did you mean 'max_error'"):
        rc.encode_array([1], max_eror=1)
    with pytest.raises(rc.RbfisError, match="did you mean 'threads'"):
        rc.decode_array(rc.encode_array([1]), thread=1)


def test_the_limit_refuses_before_memory_is_taken():
    class Lazy:
        shape = (1000, 1000)

        def __array__(self, *_, **__):
            pytest.fail("it was loaded")

    with pytest.raises(rc.RbfisError, match="past the limit of 999,999 samples"):
        rc.encode_array(Lazy(), max_pixels=999_999)
    with pytest.raises(rc.RbfisError, match="Zarr"):
        rc.encode_array(np.broadcast_to(0.0, (2**15, 2**14)), max_pixels=2**40)

    data = rc.encode_array(np.zeros(Lazy.shape))
    tracemalloc.start()
    try:
        with pytest.raises(rc.RbfisError, match="past the limit of 999,999 samples"):
            rc.decode_array(data, max_pixels=999_999)
        assert tracemalloc.get_traced_memory()[1] < 100_000
    finally:
        tracemalloc.stop()
    assert rc.decode_array(data, max_pixels=10**6).shape == Lazy.shape


@pytest.mark.parametrize("shape", [(8, 2100), (64, 32, 32)])
def test_threads_share_the_work_and_change_no_byte(shape, monkeypatch):
    monkeypatch.setattr(array_plan, "_SAMPLES_FOR_A_THREAD", 1000)
    array = field(shape, "int32")
    data = rc.encode_array(array, threads=1)

    def meeting(function):
        """Lets no thread pass until a second one has arrived."""
        barrier, seen = threading.Barrier(2), set()

        def wrapper(*arguments, **options):
            if len(seen) < 2:
                seen.add(threading.get_ident())
                barrier.wait(timeout=30)
            return function(*arguments, **options)

        return wrapper

    monkeypatch.setattr(StreamWriter, "write_colours", meeting(StreamWriter.write_colours))
    assert rc.encode_array(array, threads=2) == data
    monkeypatch.setattr(StreamReader, "read_by_channel", meeting(StreamReader.read_by_channel))
    assert same(rc.decode_array(data, threads=2), array)


@pytest.mark.parametrize("options", [{}, {"max_error": 1, "strict": True}, {"rel_error": 0.1}], ids=str)
def test_progress_rises_to_one_in_the_calling_thread_and_can_stop_the_work(options):
    array = field((8, 2100), "int32", 1, 1e6)
    data = rc.encode_array(array, **options)

    def stop(fraction):
        raise KeyboardInterrupt

    for work in (
        lambda progress: rc.encode_array(array, progress=progress, threads=1, **options),
        lambda progress: rc.decode_array(data, progress=progress, threads=1),
    ):
        seen = []
        work(seen.append)
        assert seen == sorted(seen) and seen[-1] == 1 and any(0 < it < 1 for it in seen)
        with pytest.raises(KeyboardInterrupt):
            work(stop)
    callers = set()
    rc.encode_array(array, threads=3, progress=lambda _: callers.add(threading.get_ident()), **options)
    assert callers == {threading.get_ident()}


@pytest.mark.parametrize("bound", [{}, {"max_error": 1, "stable": True}, {"rel_error": 0.01}], ids=str)
def test_strict_refuses_a_result_that_breaks_its_promise(bound, monkeypatch):
    candidates = array_plan.candidates
    monkeypatch.setattr(array_plan, "candidates", lambda array, options: candidates(array + 30, options))
    rc.encode_array(field((9, 10)), **bound)
    with pytest.raises(rc.RbfisError, match="refused as strict"):
        rc.encode_array(field((9, 10)), strict=True, **bound)


def test_each_choice_is_logged_with_its_reason(caplog):
    with caplog.at_level(logging.INFO, "rbfis_codec.encoder"):
        rc.encode_array(field((3, 32, 32)), 0.5, stable=True)
    for words in ("multiples of 1, so that", "the float64 array is coded as", "3 bands"):
        assert words in caplog.text


def test_an_array_and_a_picture_are_not_taken_for_each_other(tmp_path):
    samples = field((9, 10), "uint8", 0, 200)
    data = rc.encode_array(samples)
    (tmp_path / "array.rfi").write_bytes(data)
    for read in (rc.decode, rc.read_maps, lambda _: Image.open(tmp_path / "array.rfi")):
        with pytest.raises(rc.RbfisError, match=r"an array, not a picture.*decode_array"):
            read(data)
    with pytest.raises(rc.RbfisError, match="a picture, not an array"):
        rc.decode_array(rc.encode(samples))
    for bad in (b"", data[:-1], data[:4], sealed(data[:12]), "text"):
        with pytest.raises(rc.RbfisError):
            rc.decode_array(bad)


@pytest.mark.parametrize("shape", [(), (0, 3), (4, 5, 6)])
def test_decode_file_writes_what_numpy_would(shape, tmp_path):
    array = any_bits(shape, ">f8").copy("F")
    np.save(tmp_path / "saved.npy", array)
    (tmp_path / "a.rfi").write_bytes(rc.encode_array(array))
    rc.decode_file(tmp_path / "a.rfi", tmp_path / "a.npy")
    assert (tmp_path / "a.npy").read_bytes() == (tmp_path / "saved.npy").read_bytes()
    with pytest.raises(rc.RbfisError, match=r"a\.tif: an array can only be written as \.npy"):
        rc.decode_file(tmp_path / "a.rfi", tmp_path / "a.tif")
    with pytest.raises(rc.RbfisError, match="scale is only for pictures"):
        rc.decode_file(tmp_path / "a.rfi", tmp_path / "a.npy", scale=2)


@pytest.mark.parametrize(
    "array",
    [
        field((9,)),
        field((2, 3, 4, 5)),
        field((3, 9, 300)),
        field((3, 40, 40), "int16"),
        field((9, 9)),
        field((9, 9), "int32"),
        field((9, 9), "int32", 0, 1e9),
        field((9, 9), low=1e9, high=1e9 + 1),
    ],
)
def test_what_encode_says_of_types_and_shapes_names_this_way(array):
    with pytest.raises((rc.RbfisError, rc.RbfisWarning), match="encode_array, or --array"):
        rc.encode(array)


def test_arrays_need_no_zarr_and_decoding_no_search(tmp_path):
    (tmp_path / "a.rfi").write_bytes(rc.encode_array(field((70, 80)), 20))
    assert not {"zarr", "numcodecs"} & {*modules_after("rc.encode_array([1.5, 2])")}
    loaded = modules_after("rc.decode_array(open(sys.argv[1], 'rb').read())", tmp_path / "a.rfi")
    assert not [name for name in loaded if name.endswith(("fractal.encoder", "fractal.search", "zarr"))]
