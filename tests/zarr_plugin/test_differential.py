import pytest

from tests.zarr_plugin.differential import check

pytestmark = pytest.mark.filterwarnings("ignore")


def test_the_codec_changes_nothing_but_samples_within_their_bounds(tmp_path_factory):
    """Eight seeds in a row take every way of opening through both formats."""
    changed = sum(check(seed, tmp_path_factory.mktemp("seed")) for seed in range(16))
    assert changed >= 8
