"""`rc.compare`, `rc.measure` and `rc.explain`."""

import io
import json
import subprocess
import sys
import threading
import zlib
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import rbfis_codec as rc
from rbfis_codec.analysis.curves import Point, bd_rate
from rbfis_codec.analysis.measures import psnr

QUICK = {"bpp": [0.75, 1.5], "peers": ["jpeg"], "effort": 1, "ssimulacra2": False}
HOSTILE = r"_<b>&$\x{$" + "\x1b[2J"


@pytest.fixture(scope="module")
def small(photo):
    return photo[16:80, 32:112]


def pillows_jpeg(samples, quality):
    file = io.BytesIO()
    Image.fromarray(samples).save(file, "JPEG", quality=quality, optimize=True)
    samples[:] = 0  # which must harm no other codec
    return file.getvalue(), Image.open(file)


def posterised(samples, quality):
    return zlib.compress((samples // 32).tobytes()), samples // 32 * 32 + 15.6


def test_a_picture_gives_the_same_in_every_form(small, tmp_path):
    Image.fromarray(small).save(path := tmp_path / "a.png")
    expected = rc.compare(small, **QUICK).to_dict()
    assert json.loads(json.dumps(expected, allow_nan=False)) == expected
    forms = (
        Image.open(path),
        path.read_bytes(),
        small.tolist(),
        rc.encode(small, max_error=0),
        small[..., None],
    )
    with pytest.warns(rc.RbfisWarning, match="stored as uint8"):  # of the list
        assert all(rc.compare(form, **QUICK).to_dict() == expected for form in forms)
    assert rc.compare(path, **QUICK).to_dict() == expected | {"file": str(path)}


@pytest.mark.parametrize("threads", [1, 3])
def test_several_pictures_give_their_own_figures_and_the_mean(small, tmp_path, threads):
    pictures, fractions = [small, tmp_path / "gone.png", Image.fromarray(small.T), np.dstack([small] * 6)], []
    with pytest.warns(rc.RbfisWarning) as told:
        found = rc.compare(pictures, threads=threads, progress=fractions.append, **QUICK).to_dict()
    assert list(found["failed"]) == [str(tmp_path / "gone.png"), "picture 4"]
    assert {str(it.message) for it in told} == {f"{name}: {why}" for name, why in found["failed"].items()}
    first, second = found["pictures"]
    assert second == rc.compare(small.T, **QUICK).to_dict() | {"file": "picture 3"}
    both = first["bd_rate"]["jpeg"]["psnr"], second["bd_rate"]["jpeg"]["psnr"]
    assert found["bd_rate"]["jpeg"]["psnr"] == pytest.approx(np.mean(both))
    assert fractions == sorted(fractions) and (fractions[0], fractions[-1]) == (0, 1)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_set_reports_progress_before_any_picture_is_done(small, threads):
    reported = threading.Event()

    def note(fraction):
        if fraction > 0:
            reported.set()

    def waiting_for_a_report(samples, quality):  # it runs after JPEG, so there is something to report
        assert reported.wait(60)
        return pillows_jpeg(samples, quality)

    options = QUICK | {"peers": ["jpeg", waiting_for_a_report]}
    assert not rc.compare([small, small.T], threads=threads, progress=note, **options).failed


def test_raising_from_progress_stops_a_set(small):
    def stop(fraction):
        if fraction > 0:
            raise KeyboardInterrupt(fraction)

    for threads in (1, 2):
        with pytest.raises(KeyboardInterrupt) as stopped:
            rc.compare([small] * 500, threads=threads, progress=stop)
        assert stopped.value.args[0] < 1


def test_the_mean_curve_lies_between_the_pictures_and_leaves_out_a_flat_one(small):
    found = rc.compare({"a": small, "b": small // 2, "flat": small * 0}, **QUICK)
    figure = found.plot()
    assert "2 pictures of 3" in figure.get_suptitle() and "(2 of 3)" in str(found)
    rates, means = figure.axes[0].lines[0].get_data()
    curves = [it["curves"]["rbfis"] for it in found.to_dict()["pictures"][:2]]
    each = [
        np.interp(np.log(rates), np.log([it["bpp"] for it in c]), [it["psnr"] for it in c]) for c in curves
    ]
    assert means == pytest.approx(np.mean(each, axis=0))


def test_methods_are_set_against_themselves_without_domains_over_a_span(small):
    options = QUICK | {"method": ["fractal", "hybrid"], "peers": "jpeg2000,no-domains", "span": (0.9, 1.2)}
    found = rc.compare(small, **options).to_dict()
    bare = rc.encode(small, size=480, method="hybrid", maps=False, effort=1)
    assert found["rates"][0]["codecs"]["hybrid-no-domains"]["psnr"] == psnr(small, rc.decode(bare))
    curves = {key: [Point(**point) for point in curve] for key, curve in found["curves"].items()}
    anchor = curves["jpeg2000"]
    span = np.interp(np.log([0.9, 1.2]), np.log([it.bpp for it in anchor]), [it.psnr for it in anchor])
    for peer, key in (("jpeg2000", "jpeg2000"), ("no-domains", "hybrid-no-domains")):
        expected = bd_rate(curves["hybrid"], curves[key], span=span)
        assert found["bd_rate_by_method"]["hybrid"][peer]["psnr"] == pytest.approx(expected)
        assert expected != pytest.approx(bd_rate(curves["hybrid"], curves[key]))
    assert found["bd_rate"] == found["bd_rate_by_method"]["fractal"]


def test_a_callers_jpeg_does_as_ours_does(small):
    found = rc.compare(small, **QUICK | {"peers": [pillows_jpeg, "JPEG"]}, threads=1).to_dict()
    for rate in found["rates"]:
        assert rate["codecs"]["pillows_jpeg"] == rate["codecs"]["jpeg"]
    assert found["bd_rate"]["pillows_jpeg"] == pytest.approx(found["bd_rate"]["jpeg"], abs=2)


def test_a_codec_with_one_setting_is_one_point_on_the_plot(small):
    qualities = []

    def counted(samples, quality):
        qualities.append(quality)
        return posterised(samples, quality)

    found = rc.compare(small, **QUICK | {"bpp": 0.3, "peers": counted})
    axes = found.plot().axes[0]
    ((bpp, decibels),) = axes.lines[-1].get_xydata()
    assert (bpp, decibels) == (
        8 * len(posterised(small, 1)[0]) / small.size,
        psnr(small, small // 32 * 32 + 16),
    )
    assert axes.get_xlim()[0] < 0.3 < 2 * 0.3 < bpp < axes.get_xlim()[1] and qualities == [1, 100]


def test_a_callers_codec_may_decline_a_picture(small):
    def picky(samples, quality):
        raise rc.RbfisError("it takes squares only")

    assert rc.compare(small, **QUICK | {"peers": picky}).to_dict()["absent"] == {
        "picky": "it takes squares only"
    }


@pytest.mark.parametrize(
    ("codec", "cause"),
    [
        (lambda a, q: 1 / 0, "failed at quality 1: ZeroDivisionError"),
        (lambda a: None, "failed at quality 1: TypeError"),
        (lambda a, q: b"ab", "must return the pair"),
        (lambda a, q: (a, b"x"), "must return its file first, as bytes, not as ndarray"),
        (lambda a, q: (b"", a), "returned an empty file"),
        (lambda a, q: (b"x", a.T), r"returned a picture of shape \(80, 64\) for one of \(64, 80\)"),
        (lambda a, q: (b"x", a * np.nan), "returned a picture with samples that are not finite"),
        (lambda a, q: (b"x", a // q), "returned two different pictures for the same file"),
        (lambda a, q: pillows_jpeg(a, 101 - q), "gives .* files must grow with the quality"),
    ],
)
def test_a_codec_that_misbehaves_is_refused(small, codec, cause):
    for pictures in (small, [small, small]):
        with pytest.raises(rc.RbfisError, match=f"the codec mine {cause}"):
            rc.compare(pictures, peers={"mine": codec})


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"peers": ["gif"]}, "among jpeg, .*, not 'gif'"),
        ({"peers": [3]}, "a name or a function"),
        ({"peers": [posterised, posterised]}, "two are called posterised"),
        ({"peers": ["jpeg", {"jpeg": posterised}]}, "two are called jpeg"),
        ({"peers": {"rbfis": posterised}}, "taken by rbfis"),
        ({"peers": {"no-domains": posterised}}, "taken by rbfis"),
        ({"bpp": []}, "bpp must be"),
        ({"bpp": "1"}, "bpp must be"),
        ({"bpp": [np.nan]}, "bpp must be"),
        ({"span": [1, 1]}, "two different rates"),
        ({"method": "jpeg"}, "method must be one of"),
        ({"effort": 10}, "effort must be"),
    ],
)
def test_options_are_refused_before_a_picture_is_read(options, cause):
    with pytest.raises(rc.RbfisError, match=cause):
        rc.compare("no such file.png", **options)


@pytest.mark.parametrize(
    ("call", "arguments", "typed", "meant"),
    [
        (rc.compare, ["a.png"], "peer", "peers"),
        (rc.measure, ["a.png", "b.png"], "gray", "grey"),
        (rc.explain, ["a.rfi"], "maxpixels", "max_pixels"),
    ],
)
def test_a_mistyped_option_names_the_nearest_one(call, arguments, typed, meant):
    with pytest.raises(rc.RbfisError, match=f"no option '{typed}'; did you mean '{meant}'") as refusal:
        call(*arguments, **{typed: 1})
    assert isinstance(refusal.value, TypeError)


def test_names_stay_text(small):
    options = QUICK | {"peers": {HOSTILE: pillows_jpeg}}
    shown = HOSTILE.replace("\x1b", r"\x1b")
    for found in (rc.compare(small, **options), rc.compare({HOSTILE: small}, **options)):
        page = ElementTree.fromstring(found._repr_html_())
        assert shown in [cell.text for cell in page.iter("td")] and not list(page.iter("b"))
        assert shown in str(found) and "\x1b" not in str(found) + found.to_csv()
        figure = found.plot()
        assert figure.axes[0].get_legend().get_texts()[-1].get_text() == shown
        assert figure._repr_png_().startswith(b"\x89PNG")


def test_measure_takes_any_two_forms_and_skips_masked_samples(small):
    other = small ^ 1
    other[:8] ^= 128
    found = rc.measure(np.ma.array(small, mask=np.indices(small.shape)[0] < 8), Image.fromarray(other))
    assert (found["max_error"], found["valid_samples"]) == (1, 56 * 80)
    assert found["psnr"] == pytest.approx(20 * np.log10(255))
    data = rc.encode(small, quality=30)
    assert rc.measure(small, data) == rc.measure(small, rc.decode(data))
    with pytest.raises(
        rc.RbfisError, match="the original is 80 x 64 uint8 grey, but the other picture is 64 x"
    ):
        rc.measure(small, small.T)


def test_explain_takes_bytes_or_a_path(small, tmp_path):
    (path := tmp_path / "a.rfi").write_bytes(data := rc.encode(small, quality=30))
    assert rc.explain(path, at=(3, 4)).get_suptitle() == "a.rfi: " + rc.explain(data).get_suptitle()
    for arguments, cause in (({"data": small}, "not ndarray"), ({"data": data, "at": 3}, "x and y")):
        with pytest.raises(rc.RbfisError, match=cause):
            rc.explain(**arguments)


def test_matplotlibs_state_is_left_alone():
    script = """
import sys, warnings
import rbfis_codec as rc
assert "numpy" not in sys.modules
import numpy as np
picture = np.random.default_rng(0).integers(0, 255, (32, 32), np.uint8)
found = rc.compare(picture, bpp=4, peers="jpeg")
assert str(found) and "matplotlib" not in sys.modules
import matplotlib
settings = dict(dict.items(matplotlib.rcParams))  # with the backend still unresolved
figures = found.plot(), rc.explain(rc.encode(picture))
filters = list(warnings.filters)
assert all(figure._repr_png_() for figure in figures)
assert settings == dict(dict.items(matplotlib.rcParams)) and filters == warnings.filters
assert "matplotlib.pyplot" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)
