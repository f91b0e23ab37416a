import io
import random
import struct
import zipfile
from fractions import Fraction as F

import h5py
import numpy as np
import pytest
import scipy.io
import scipy.sparse

from exactfalsify.errors import InputError
from exactfalsify.model.load import referenced_files
from exactfalsify.model.sources.builders import from_arrays

A = np.array([[0.1, -1200.5], [0, 0.25]])
ROWS = [((0, F("0.1")), (1, F("-1200.5"))), ((1, F("0.25")),)]
MARKET = "%%MatrixMarket matrix "


def saved(write, *arguments, **options):
    stream = io.BytesIO()
    write(stream, *arguments, **options)
    return stream.getvalue()


def version_73(stream, fill):
    with h5py.File(stream, "w", userblock_size=512) as file:
        fill(file)
    stream.seek(0)
    stream.write(b"MATLAB 7.3 MAT-file")


def dense_73(file):
    file.create_dataset("A", data=A.T).attrs["MATLAB_class"] = np.bytes_("double")


def sparse_73(file, height=2):
    group, columns = file.create_group("A"), scipy.sparse.csc_array(A)
    group.attrs.update(MATLAB_class=np.bytes_("double"), MATLAB_sparse=np.uint64(height))
    group.update(data=columns.data, ir=columns.indices.astype("u8"), jc=columns.indptr.astype("u8"))


@pytest.fixture
def rows_of(tmp_path):
    def read(file, content, name=None, **keys):
        (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        model = from_arrays({"file": tmp_path / file, "name": name}, initial={}, **{"states": 2, **keys})
        return [row.terms for row in model.steps[0].update]

    return read


BINARY = {
    "dense.mat": saved(scipy.io.savemat, {"A": A}),
    "packed.mat": saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(A)}, do_compression=True),
    "sparse.mat": saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(A)}),
    "single.mat": saved(scipy.io.savemat, {"A": A.astype("f4")}),
    "four.mat": saved(scipy.io.savemat, {"A": A}, format="4"),
    "four_sparse.mat": saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(A)}, format="4"),
    "dense73.mat": saved(version_73, dense_73),
    "sparse73.mat": saved(version_73, sparse_73),
    "a.npy": saved(np.save, A),
    "fortran.npy": saved(np.save, np.asfortranarray(A).astype(">f4")),
    "a.npz": saved(np.savez_compressed, A=A),
    "csr.npz": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(A)),
    "coo.npz": saved(scipy.sparse.save_npz, scipy.sparse.coo_array(A), compressed=False),
    "array.mtx": saved(scipy.io.mmwrite, A),
    "listed.mtx": saved(scipy.io.mmwrite, scipy.sparse.coo_array(A)),
}


@pytest.mark.parametrize("file", BINARY)
def test_each_format_gives_the_shortest_decimals(rows_of, file):
    assert rows_of(file, BINARY[file]) == ROWS


@pytest.mark.parametrize("file", [file for file in BINARY if "73" not in file])
def test_a_damaged_file_never_crashes(rows_of, file):
    generator, refused = random.Random(file), 0
    for _ in range(25):
        content = bytearray(BINARY[file])
        content[generator.randrange(len(content))] = generator.randrange(256)
        try:
            rows_of(file, content[: generator.choice([None, None, len(content) // 2])])
        except InputError:
            refused += 1
    assert refused


@pytest.mark.parametrize("kind", ["u1", "i2", "i8", "bool"])
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csc_array])
def test_integer_types(rows_of, kind, form):
    content = saved(scipy.io.savemat, {"w": A, "A": form(np.array([[0, 1], [1, 1]], kind))})
    assert rows_of("a.mat", content, "A") == [((1, 1),), ((0, 1), (1, 1))]


@pytest.mark.parametrize(
    "content",
    [
        "0.1,-1200.5\n0,0.25",
        "\ufeff0.1, -1200.5,\r\n\r\n,,\r\n0, .25,\r\n",
        "0,1;-1200,5\n0;0,25\n".encode("utf-16"),
        "sep=;\nMatrice d'état;\n\nx1;x2\n0,1;-1.200,5\n0;0,25\n".encode("cp1252"),
        'Nadir plant, 2024-05-01\n"0,1","-1200,5"\n"0","0,25"\n',
        '0.1,"-1,200.5"\n0,1/4\n',
        "0,1\t−1\xa0200,5\n0\t0,25\n",
        "% from MATLAB\n   1.0000000e-01  -1.2005000e+03\n   0.0000000e+00   2.5000000D-01\n",
        "0,1 -1200,5\n0 0,25\n",
        "# x1,x2\n0.1,-1200.5\n0,0.25\n",
        ",0,1\n0,0.1,-1200.5\n1,0.0,0.25\n",
        ",a,b\n0,0.1,-1200.5\n1,0.0,0.25\n",
        "state,x1,x2\nx1,0.1,-1200.5\nx2,0,0.25\n",
        ";;\n;0.1;-1200.5\n;0;0.25\n",
    ],
)
def test_tables_as_people_save_them(rows_of, content):
    assert rows_of("a.csv", content) == ROWS


@pytest.mark.parametrize(
    ("content", "rows"),
    [
        ("coordinate real symmetric\n% note\n\n2 2 1\n2 1 0.1\n", [((1, F("0.1")),), ((0, F("0.1")),)]),
        ("coordinate pattern general\n2 2 1\n1 2\n", [((1, 1),), ()]),
        ("array integer skew-symmetric\n2 2\n3\n", [((1, -3),), ((0, 3),)]),
        ("array real symmetric\n2 2\n1\n2\n3\n", [((0, 1), (1, 2)), ((0, 2), (1, 3))]),
        ("coordinate real general\n2 2 1\n1 1 1e-400\n", [((0, F("1e-400")),), ()]),
    ],
)
def test_matrix_market(rows_of, content, rows):
    assert rows_of("a.mtx", MARKET + content) == rows


def npy_header(shape):
    return saved(
        np.lib.format.write_array_header_1_0, {"descr": "<f8", "fortran_order": False, "shape": shape}
    )


def zipped(stream, content):
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("A.npy", content)


def linked_73(file):
    file["A"] = h5py.ExternalLink("other.mat", "A")


def with_part_type(kind):
    content = bytearray(BINARY["dense.mat"])
    struct.pack_into("<I", content, len(content) - A.nbytes - 8, kind)
    return content


REFUSED = [
    ("a.csv", "1,,2\n3,4,5", "line 1, column 2: the cell is empty"),
    ("a.csv", "1,2\n3", "line 2: has 1 number, but line 1 has 2"),
    ("a.csv", "1;1,234\n3;4", '"1,234" may mean 1.234 or 1234'),
    ("a.csv", "1;1.234\n3;4", '"1.234" may mean 1.234 or 1234'),
    ("a.csv", "1,5;2.5\n3;4", "use one decimal mark"),
    ("a.csv", "1,5,2,5\n3,5,4,5", "if its commas are decimal marks"),
    ("a.csv", "0,1\n1.5,2.5\n3.5,4.5", "line 1 may only number the columns"),
    ("a.csv", "NaN,NaN\n1,2\n3,4", '"NaN" is not a finite number'),
    ("a.csv", "#REF!,#REF!\n1,2\n3,4", '"#REF!" is not a finite number'),
    ("a.csv", "O.5,O.5\n1,2\n3,4", '"O.5" is not a finite number'),
    ("a.csv", "１,２\n1,2\n3,4", "is not a finite number"),
    ("a.csv", "5%,2\n3,4", '"5%" is not a finite number'),
    ("a.csv", "1,2\n3,4\nsource,lab", "line 3"),
    ("a.csv", "x2,x1\n1,2\n3,4", 'column 1 is labelled "x2", but stands for "x1"'),
    ("a.csv", "x2,1,2\nx1,3,4", 'row 1 is labelled "x2"'),
    ("a.csv", "x1,x2\n", "holds no rows of numbers"),
    ("a.csv", "1/0,2\n3,4", "divides by zero"),
    ("a.csv", "1e999999999,2\n3,4", "`exponent` limit"),
    ("a.csv", "", "the file is empty"),
    ("a.xlsx", "PK", "save the matrix as .csv"),
    ("a.mtx", "2 2 1\n1 1 1", "expected a real matrix"),
    ("a.mtx", MARKET + "coordinate complex general\n2 2 0", "expected a real matrix"),
    ("a.mtx", MARKET + "coordinate real general\n2 2 2\n1 1 1", "ends after 1 of its 2 entries"),
    ("a.mtx", MARKET + "coordinate real general\n2 2 0\n1 1 1", "announces only 0 entries"),
    ("a.mtx", MARKET + "coordinate real general\n2 2 1\n0 1 1", "positions count from 1"),
    ("a.mtx", MARKET + "coordinate real general\n2 2 1\n1 1 1,5", '"1,5" is not a finite number'),
    ("a.mtx", MARKET + "coordinate real symmetric\n2 2 2\n2 1 1\n1 2 1", "already has a value"),
    ("a.mtx", MARKET + "coordinate real general\n1000000000000 2 0", "`dimension` limit"),
    ("a.mtx", MARKET + "array real general\n99999 99999\n", "`memory` limit"),
    ("a.npy", saved(np.save, np.array([{}], object)), "pickled objects, which are never read"),
    ("a.npz", saved(np.savez, A=np.array([{}], object)), "pickled objects, which are never read"),
    ("a.npy", saved(np.save, A + 1j), "complex"),
    ("a.npy", saved(np.save, A * np.nan), 'row 1, column 1: "nan" is not a finite number'),
    ("a.npy", saved(np.save, np.zeros((2, 2, 2))), "has 3 dimensions"),
    ("a.npy", saved(np.save, np.array(["1"])), "holds text"),
    ("a.npy", npy_header((99999, 99999)), "`bytes` limit"),
    ("a.npz", saved(zipped, npy_header((99999, 99999))), "`bytes` limit"),
    ("a.npz", saved(scipy.sparse.save_npz, scipy.sparse.coo_array((10**12, 10**12))), "`dimension` limit"),
    ("a.npz", saved(np.savez, A=A, B=A), "holds A, B; choose one"),
    ("a.mat", saved(scipy.io.savemat, {"sys": {"A": A}}), '"sys" is a MATLAB struct'),
    ("a.mat", saved(scipy.io.savemat, {"A": scipy.sparse.csc_array((2 * 10**9, 1))}), "`dimension` limit"),
    ("a.mat", with_part_type(200), "damaged"),
    ("a.mat", saved(version_73, lambda file: sparse_73(file, 10**15)), "`dimension` limit"),
    ("a.mat", saved(version_73, lambda file: sparse_73(file, 1)), "damaged"),
    ("a.mat", saved(version_73, lambda file: file.create_dataset("A", (99999, 99999), "f8")), "`bytes`"),
    ("a.mat", saved(version_73, linked_73), "is a link"),
    ("a.mat", BINARY["dense73.mat"][:700], "damaged"),
]


@pytest.mark.parametrize(("file", "content", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_a_file_in_doubt_is_refused(rows_of, refusal, file, content, cause):
    assert cause in refusal(rows_of, file, content)


def test_a_packed_file_is_held_to_its_unpacked_size(rows_of, refusal):
    content = saved(scipy.io.savemat, {"A": scipy.sparse.csc_array(np.ones((200, 200)))}, do_compression=True)
    assert "`bytes` limit" in refusal(rows_of, "a.mat", content, limits={"bytes": len(content)})


def test_names(rows_of, refusal):
    assert 'did you mean "A"?' in refusal(rows_of, "a.mat", BINARY["dense.mat"], "a")
    assert "leave out name" in refusal(rows_of, "a.npy", BINARY["a.npy"], "A")


def test_files_are_found_beside_the_model_and_outputs_take_a_row(tmp_path, load_text, refusal):
    text = """states = 2
        outputs.y = { file = 'data\\c.csv', row = 2 }
        steps = { A = { file = "data/a.npy" } }
        initial = {}"""
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.npy").write_bytes(BINARY["a.npy"])
    (tmp_path / "data/c.csv").write_text("1,0\n0.5,2\n")
    assert dict(load_text(text).outputs)["y"].terms == ((0, F(1, 2)), (1, 2))
    expected = {tmp_path / name for name in ("plant.toml", "data/a.npy", "data/c.csv")}
    assert set(referenced_files(tmp_path / "plant.toml")) == expected
    assert "has 2 rows; choose one" in refusal(load_text, text.replace(", row = 2", ""))
    assert "has 2 rows; choose one" in refusal(load_text, text.replace("row = 2", "row = 3"))
    assert 'no such file; did you mean "a.npy"?' in refusal(load_text, text.replace("a.npy", "aa.npy"))
    (tmp_path / "data/c.csv").write_text("0,1\n1.0,0.0\n0.5,2.0\n")
    assert "may only number the columns" in refusal(load_text, text)


@pytest.mark.parametrize("content", ["[", "5", "null", '"text"'])
def test_a_broken_model_refers_only_to_itself(tmp_path, content):
    (tmp_path / "m.json").write_text(content)
    assert referenced_files(tmp_path / "m.json") == [tmp_path / "m.json"]
