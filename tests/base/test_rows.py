"""Files and data frames give the numbers of a clean list of rows, or a message that names the cause."""

import collections
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from gpusim._base.inputs.rows import Columns, as_column, as_rows, by_name
from gpusim._base.text import printable

CORNERS = Columns(("x", "y", "bulge"), optional={"bulge": 0.0})
ROWS = [[0, -1.5], [2, -0.8], [2.25, 1]]


def read(tmp_path, content, columns=CORNERS):
    path = tmp_path / "rows.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return as_rows("outline", path, columns).tolist()


@pytest.mark.parametrize(
    "content",
    [
        "0,-1.5\n2,-0.8\n2.25,1",
        "0 -1.5\n  2\t-.8\n2.25D0   1e0  # the last\n",
        "\ufeffX;Y\r\n0;-1,5\r\n;\r\n\r\n2;−0,8\r\n2,25;1\r\n",
        "sep=;\nMy urn, drawn 3 May\n\ny (mm);x (mm)\n-1,5;0\n-0,8;2\n1;2,25\nEnd of the list\n",
        "An urn with 3 corners\n0,-1.5\n2,-0.8\n2.25,1\n",
        "# x is along the channel\n# y x\n-1.5 0\n-0.8 2\n1 2.25\n",
        "# y, x\n-1.5 0\n-0.8 2\n1 2.25\n",
        "x\ty\nmm\tmm\n0\t-1,5\n2\t-0,8\n2,25\t1\n".encode("utf-16"),
        "Größe\nx,y\r0,-1.5\r2,-0.8\r2.25,1\r".encode("cp1252"),
        ",x,y\n0,0,-1.5\n1,2,-0.8\n2,2.25,1\n",
        '"x" "y"\n"1" 0 -1.5\n"2" 2 -0.8\n"3" 2.25 1\n',
        '"0","-1,5"\n"2","-0,8"\n"2,25","1"\n',
        ",0,-1.5,,\n,2,-0.8,,\n,2.25,1,,\n",
        "```csv\n０，-1.5\n2,-0.8\n2.25,1\n```",
        "[\n(0, -1.5),\n(2, -0.8),\n(2.25, 1)]\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_clean_rows(tmp_path, content):
    assert read(tmp_path, content) == ROWS


@pytest.mark.parametrize("content", ["0, -1, 1\n0, 1", "x,y,bulge\n0,-1,1\n0,1,", "0 -1 1\n0 1"])
def test_an_optional_value_may_be_left_out(tmp_path, content):
    assert read(tmp_path, content) == [[0, -1, 1], [0, 1, 0]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,-1\n2,-0,8\n2,1", "line 2.*decimal comma"),
        ("0, -1\n2, -0,8\n2, 1", "line 2.*decimal comma"),
        ("x,y\n0,-1\n2,-0,8", "line 3.*header has 2.*decimal points"),
        ("0;-1.5\n2;-0,8", "line 2.*other numbers have points"),
        ("0\t1,500\n2\t3", "line 1.*1.500 or 1500"),
        ("O,-1\n2,1\n3,1", "line 1: x must be a plain number"),
        ("x,y\n0,1\n#N/A,1\n3,1", "line 3: x must be a plain number"),
        ("x,y\n0,1\nNaN,1", "line 3: x must be finite"),
        ("x,y\n0,5,1\n1,5,2", "line 2.*header has 2"),
        ("x,y\n0,\n2,1", "line 2.*no value for y"),
        ("0,1\n2,1\n3;1", "line 3"),
        ("x,y\n0,1\n2,1\nTotal,2", "line 4"),
        ("x,z\n0,1", "no column y"),
        ("x,y,X\n0,1,2", "two columns for x"),
        ("x,y\n", "no rows of numbers"),
        ("", "no rows of numbers"),
        (b"PK\x03\x04\0\0\x08\0abc", "not a text file"),
    ],
)
def test_a_doubtful_file_is_refused_with_its_cause(tmp_path, content, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, content)


def test_a_single_column_may_have_decimal_commas(tmp_path):
    speeds = Columns(("speed",))
    assert read(tmp_path, "speed\n0,5\n1,5", speeds) == [[0.5], [1.5]]
    assert read(tmp_path, "My gas\nparticle,speed\n0,5\n1,5", speeds) == [[5], [5]]


def test_a_column_that_may_be_misspelt_is_not_ignored_silently(tmp_path):
    with pytest.warns(UserWarning, match="'buldge'.*ignored"):
        assert read(tmp_path, "x,y,buldge\n0,1,1") == [[0, 1]]


def test_named_columns_are_read_by_name(tmp_path):
    x, y = np.array(ROWS).T
    np.savez(tmp_path / "named.npz", y=y, x=x)
    np.savez(tmp_path / "one.npz", ROWS)
    np.save(tmp_path / "one.npy", ROWS)
    for value in (
        pd.DataFrame({"Y": y, "X": x}),
        pd.DataFrame({"y": y, "x": x}).set_index("x"),
        pd.DataFrame(ROWS),
        np.rec.fromarrays([y, x], names="y,x"),
        {"y": y, "x": x},
        [{"y": b, "x": a} for a, b in ROWS],
        *(tmp_path / name for name in ("named.npz", "one.npz", "one.npy")),
    ):
        assert as_rows("outline", value, CORNERS).tolist() == ROWS
    assert by_name("outline", ROWS, CORNERS) is None


def test_a_frame_that_lost_its_first_row_to_the_header_is_refused():
    with pytest.raises(ValueError, match="header=None"):
        as_rows("outline", pd.DataFrame(ROWS[1:], columns=["0", "-1.5"]), CORNERS)


def test_control_characters_are_written_as_escapes():
    assert printable("größe\n\x1b[2J\u202e") == r"größe\n\x1b[2J\u202e"


@pytest.mark.parametrize("headings", ["pos_y,pos_x", "Y coordinate;X coordinate", "y_mm x_mm", "y0,x0", "posY,posX"])
def test_headings_with_further_words_are_read_by_name(tmp_path, headings):
    separator = re.search("[,;]| (?=x)", headings)[0]
    assert read(tmp_path, "\n".join([headings, *(f"{y}{separator}{x}" for x, y in ROWS)])) == ROWS


def test_a_plain_heading_wins_over_one_with_further_words():
    x, y = np.transpose(ROWS)
    assert as_rows("outline", {"x0": y, "x": x, "y": y, "bulge": 0 * x}, CORNERS)[:, :2].tolist() == ROWS


def test_unknown_headings_are_taken_in_order_unless_they_deny_it(tmp_path):
    for headings in ("east,north", "px,py"):
        with pytest.warns(UserWarning, match=r"are taken as \(x, y\)"):
            assert read(tmp_path, f"{headings}\n1,2") == [[1, 2]]
    with pytest.raises(ValueError, match="has no column x"):
        read(tmp_path, "py,px\n1,2")


def test_labelled_arrays_and_named_tuples_are_read_by_name():
    swapped = np.array(ROWS)[:, ::-1]
    for labels, is_named in ((["y", "x"], True), (["first", "second"], False)):
        row = collections.namedtuple("Row", labels)
        for value in (xr.DataArray(swapped, {"axis": labels}, ("corner", "axis")), [row(*each) for each in swapped]):
            assert np.asarray(as_rows("outline", value, CORNERS)).tolist() == (ROWS if is_named else swapped.tolist())


def test_one_column_comes_from_a_frame_or_a_file(tmp_path):
    frame = pd.DataFrame({"particle": [0, 1], "speed": [1.5, 2]})
    frame.to_csv(tmp_path / "speeds.csv")
    for value in (frame, tmp_path / "speeds.csv"):
        assert as_column("speeds", value).tolist() == [1.5, 2]
    assert as_column("speeds", "maxwell") == "maxwell"
