import numpy as np
import pytest
from PIL import Image

from tests.samples import ROOT


@pytest.fixture(scope="session")
def photo():
    return np.asarray(Image.open(ROOT / "test_images" / "camera.png").reduce(4))
