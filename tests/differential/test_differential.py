import contextlib
import random

import pytest

import rbfis_codec as rc
from tests.differential import judge, pil_images
from tests.differential.case import Unwritable
from tests.differential.writers import WRITERS, by_pillow

CASES_OF_EACH = 60
PIL_IMAGES = 150


@pytest.mark.parametrize("writer", WRITERS)
def test_a_seeded_part_of_the_matrix(tmp_path, writer):
    cases = list(WRITERS[writer]())
    if not cases:
        pytest.skip(f"{writer} is not installed")
    faults = {}
    for case in random.Random(writer).sample(cases, CASES_OF_EACH):
        with contextlib.suppress(Unwritable):
            faults[case.name] = judge.faults_of(case, tmp_path, seed=0)
    assert len(faults) >= CASES_OF_EACH // 3
    assert {name: found for name, found in faults.items() if found} == {}


def test_the_judge_finds_other_samples_and_silent_damage(tmp_path):
    case = by_pillow.case("BMP", "RGB", {})
    assert judge.faults_of(case, tmp_path, 0) == []
    assert "off by" in judge.faults_of(case._replace(view=lambda it: it.samples // 2), tmp_path, 0)[0]
    assert "passes in silence" in judge.faults_of(case._replace(is_raw=False), tmp_path, 0)[0]


def faults_in_pil_images(count, **options):
    faults = {}
    for seed in range(count):
        with contextlib.suppress(Unwritable):
            faults[seed] = pil_images.faults_of(seed, **options)
    assert len(faults) > count // 2
    return {seed: found for seed, found in faults.items() if found}


def test_pillow_images_come_back_with_their_pixels():
    assert faults_in_pil_images(PIL_IMAGES) == {}


def test_the_judge_of_pillow_images_finds_other_pixels():
    faults = faults_in_pil_images(10, encode=lambda image, **options: rc.encode(image.rotate(180), **options))
    assert "off by" in str(faults)
