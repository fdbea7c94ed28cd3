"""`--columns` of `rbfis fit` and `rbfis dimension`."""

from pathlib import Path

import numpy as np
import pytest

from rbfis_codec import RbfisError
from rbfis_codec.surfaces.specs.csv_table import read_csv

HEIGHTS = np.random.default_rng(0).normal(size=129).cumsum().round(3)


@pytest.mark.parametrize("command", ["fit", "dimension"])
def test_a_series_among_other_columns_gives_what_it_gives_alone(rbfis, command):
    Path("alone.csv").write_text("t,level\n" + "".join(f"{t},{h}\n" for t, h in enumerate(HEIGHTS)))
    Path("wide.csv").write_text(
        "Level (m),site,flow,T\n" + "".join(f"{h},A,,{t}\n" for t, h in enumerate(HEIGHTS))
    )
    Path("three.csv").write_text(
        "level,flow,t\n" + "".join(f"{h},{h * h},{t}\n" for t, h in enumerate(HEIGHTS))
    )
    Path("swapped.csv").write_text("level,t\n" + "".join(f"{h},{t}\n" for t, h in enumerate(HEIGHTS)))
    want = rbfis(f"{command} alone.csv --json") | {"file": None}
    for line in ("wide.csv --columns t,1", "three.csv --columns t,level", "swapped.csv --columns 2,1"):
        assert rbfis(f"{command} {line} --json") | {"file": None} == want
    assert "--columns" in rbfis(f"{command} swapped.csv", fails=True)
    rbfis(f"{command} three.csv", fails=command == "dimension")
    assert "--columns" in rbfis.notices


@pytest.mark.parametrize(
    "text",
    [
        "a,B,c\n1,2.5,x\n3,4.5,y\n",
        "A title\n\nc;b;a\n;2,5;1\nx;4,5;3\n",
        "a,b\ns,m\n1,2.5\n3,4.5\n",
        "a,2020,b\n1,7,2.5\n3,8,4.5\n",
        '"a" "b"\n"1" 1 2.5\n"2" 3 4.5\n',
        "a,b,remark\n1,2.5,\n3,4.5,late\n",
    ],
)
def test_columns_are_found_by_title(text):
    table = read_csv(text, ["a", "b"])
    assert (table.x.tolist(), table.values.tolist()) == ([1, 3], [2.5, 4.5])


def test_one_column_is_heights_and_three_are_points():
    text = "h,north,east\n5,0,0\n6,0,1\n7,1,0\n8,1,1\n"
    assert read_csv(text, ["h"]).values.tolist() == [5, 6, 7, 8]
    assert read_csv(text, ["east", "north", "h"]).values.tolist() == [[5, 6], [7, 8]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a,c\n1,2\n", "no column 'b': the titles are a, c"),
        ("1,2\n3,4\n", "no column 'a': they go by number"),
        ("a,b,B\n1,2,3\n", "2 columns have the title"),
        ("a,b,c\n1,2,3\n4,,6\n", "line 3: a value is missing"),
        ("a,b,c\n1,2,3\n4,5,5,6\n7,8,9\n", "line 3 has 4 values"),
        ("a,b,c\n1,2,3\n4,6\n7,8,9\n", "line 3 has 2 values"),
    ],
)
def test_refusals(text, cause):
    with pytest.raises(RbfisError, match=cause):
        read_csv(text, ["a", "b"])
