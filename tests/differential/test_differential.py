import contextlib
import random

import pytest

from tests.differential import judge
from tests.differential.case import Unwritable
from tests.differential.writers import WRITERS, by_pillow

CASES_OF_EACH = 60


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
