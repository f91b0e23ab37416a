"""Files as Octave's `save` writes them."""

import gzip
import io
from fractions import Fraction as F

import h5py
import numpy as np
import pytest

from exactfalsify import verify

HEADER = "# Created by Octave 10.3.0, Mon Jan 05 10:00:00 2026 UTC <user@host>\n"


def variable(kind, body, name="A"):
    """Lines are separated by `|`."""
    return f"# name: {name}\n# type: {kind}\n" + body.replace("|", "\n") + "\n\n\n"


def scalar(value, name="A"):
    return variable("scalar", str(value), name)


def text(content, name="note"):
    return variable("string", f"# elements: 1|# length: {len(content.encode())}|{content}", name)


DENSE = variable("matrix", "# rows: 2|# columns: 3| 1 2 3| 4 0 -0.5")
ROWS = [[1, 2, 3], [4, 0, F(-1, 2)]]
SPARSE = variable("sparse matrix", "# nnz: 2|# rows: 2|# columns: 3|2 1 0.5|1 3 7")
RANGE = variable("double_range", "# base, limit, increment|1 3 1", "B")


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        (DENSE, ROWS),
        (DENSE.replace("matrix", "global matrix"), ROWS),
        (DENSE.replace("matrix", "float matrix"), ROWS),
        (variable("int8 matrix", "# ndims: 2| 2 3|  1|  4|  -2|  5|  3|  6"), [[1, -2, 3], [4, 5, 6]]),
        (variable("bool matrix", "# ndims: 2| 2 2| 1| 1| 0| 1"), [[1, 0], [1, 1]]),
        (scalar("0.10000000000000001"), [[F("0.10000000000000001")]]),
        (variable("uint64 scalar", "7"), [[7]]),
        (variable("bool", "1"), [[1]]),
        (SPARSE, [[0, 0, 7], [F(1, 2), 0, 0]]),
        (variable("sparse bool matrix", "# nnz: 1|# rows: 2|# columns: 1|2 1 1"), [[0], [1]]),
        (variable("sparse matrix", "# nnz: 0|# rows: 1|# columns: 2"), [[0, 0]]),
        (variable("diagonal matrix", "# rows: 2|# columns: 3|4|5"), [[4, 0, 0], [0, 5, 0]]),
        (variable("permutation matrix", "# size: 3|# orient: c|2|3|1"), [[0, 0, 1], [1, 0, 0], [0, 1, 0]]),
        (variable("permutation matrix", "# size: 3|# orient: r|2|3|1"), [[0, 1, 0], [0, 0, 1], [1, 0, 0]]),
        (variable("range", "# base, length, increment|2 3 0"), [[2, 2, 2]]),
        (
            "# name: A\n# type: lazy_index\n"
            + variable("matrix", "# rows: 1|# columns: 2| 2 3", "index_value"),
            [[2, 3]],
        ),
    ],
)
def test_each_type_is_read_as_octave_reads_it(matrix_in, content, rows):
    assert matrix_in(HEADER + content) == matrix_in(HEADER + RANGE + content + scalar(9, "z"), "A") == rows


@pytest.mark.parametrize(
    ("base_limit_increment", "row"),
    [
        ("1 3 1", "1 2 3"),
        ("5 0 -2", "5 3 1"),
        ("1 1 1", "1"),
        ("1 0 1", ""),
        ("0 0.29999999999999999 0.10000000000000001", "0 0.1 0.2 0.3"),
        ("1.8 1.8999999999999999 0.050000000000000003", "1.8 1.85 1.9"),
    ],
)
def test_ranges(matrix_in, base_limit_increment, row):
    content = variable("double_range", f"# base, limit, increment|{base_limit_increment}")
    assert matrix_in(HEADER + content) == [list(map(F, row.split()))]


@pytest.mark.parametrize(
    "other",
    [
        variable("scalar struct", "# ndims: 2| 1 1|# length: 1|" + scalar(9), "plant"),
        variable(
            "cell",
            "# rows: 1|# columns: 2|"
            + variable("scalar struct", "# ndims: 2| 1 1|# length: 1|" + scalar(9), "<cell-element>")
            + scalar(8, "<cell-element>"),
            "list",
        ),
        variable("function handle", "@<anonymous>|@(x) x + A|# length: 1|" + scalar(9), "f"),
        text("θ\n" + scalar(9)),
    ],
    ids=["struct", "cell", "function", "string"],
)
def test_what_lies_inside_another_variable_is_no_variable(matrix_in, other):
    assert matrix_in(HEADER + DENSE + other, "A") == matrix_in(HEADER + other + DENSE, "A") == ROWS


@pytest.mark.parametrize(
    ("content", "file"),
    [
        (SPARSE, "no_header.mat"),
        (HEADER + SPARSE, "other_suffix.txt"),
        (HEADER + text("the plant") + SPARSE, "with_a_note.mat"),
        (HEADER + DENSE + SPARSE, "appended.mat"),
        ((HEADER + text("a\nb") + SPARSE).replace("\n", "\r\n"), "windows.mat"),
        ((HEADER + SPARSE).encode("utf-16"), "wide.mat"),
        (gzip.compress((HEADER + SPARSE).encode(), mtime=0), "zipped.mat"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_the_format_is_told_by_the_content(matrix_in, content, file):
    assert matrix_in(content, file=file) == [[0, 0, 7], [F(1, 2), 0, 0]]


def test_a_table_with_like_comments_is_still_a_table(matrix_in):
    assert matrix_in("# name: plant\n# type: linear model\n1,2\n3,4\n", file="a.csv") == [[1, 2], [3, 4]]


def octave_hdf5():
    stream = io.BytesIO()
    with h5py.File(stream, "w") as file:
        group = file.create_group("A")
        group.attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        group.update(type=np.bytes_("matrix"), value=np.eye(2))
    return stream.getvalue()


REFUSED = [
    (DENSE + RANGE, "holds A, B; choose one"),
    (
        variable("scalar struct", "# ndims: 2| 1 1|# length: 1|" + scalar(9), "s"),
        '"s" is an Octave scalar struct',
    ),
    (variable("scalar struct", "# ndims: 2| 1 1|# length: 2|" + scalar(9), "s"), 'ends in the middle of "s"'),
    (variable("complex scalar", "(1,2)"), "holds complex numbers"),
    (variable("matrix", "# ndims: 3| 1 1 2| 1| 2"), "has 3 dimensions"),
    (scalar("Inf"), 'line 4: "Inf" is not a finite number'),
    (DENSE.replace(" -0.5", ""), "ends after 5 of its 6 numbers"),
    (DENSE.replace("-0.5", "5 6"), 'line 7: "A" should have only 6 numbers'),
    (DENSE.replace("# rows: 2\n", ""), "expected a whole number"),
    (DENSE.replace("# type: matrix\n", ""), 'expected a line "# type: ..."'),
    (SPARSE.replace("2 1 0.5", "3 1 0.5"), "the index 3 is not between 1 and 2"),
    (SPARSE.replace("2 1 0.5", "1 3 0.5"), "already has a value"),
    (variable("permutation matrix", "# size: 2|# orient: c|1|1"), "needs each index once"),
    (text("abc").replace("length: 3", "length: 2") + DENSE, "not of the length that is given"),
    (RANGE.replace("1 3 1", "1 1e300 1"), "`dimension` limit"),
    (variable("matrix", "# rows: 99999|# columns: 99999"), "`bytes` limit"),
    (
        b"Octave-1-L\0\1\0\0\0A",
        "binary format is not read; load it in Octave and save it again with `save -v7`",
    ),
    (gzip.compress(b"Octave-1-B\0\0\0\0\1A"), "Octave's binary format"),
    (octave_hdf5(), "Octave's HDF5 format is not read"),
    (gzip.compress(DENSE.encode())[:-12], "the gzip file is damaged"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[case[1] for case in REFUSED])
def test_refusals(matrix_in, refusal, content, cause):
    assert cause in refusal(matrix_in, HEADER + content if isinstance(content, str) else content)


def test_a_zipped_file_is_held_to_its_unpacked_size(matrix_in, refusal):
    assert "`bytes` limit" in refusal(matrix_in, gzip.compress(b"0\n" * 5000), bytes=1000)


def test_a_range_is_not_taken_for_the_three_numbers_that_describe_it(tmp_path, load_text):
    halving = variable("diagonal matrix", "# rows: 3|# columns: 3|0.5|0.5|0.5")
    (tmp_path / "plant.mat").write_text(HEADER + halving + RANGE)
    model = load_text("""states = 3
        inputs.u = [-1, 1]
        steps = { A = { file = "plant.mat", name = "A" }, B = { file = "plant.mat", name = "B" } }
        initial.others = [0, 0]
        unsafe.where = "x3 > 4" """)
    assert verify(model).verdict == "unsafe"
