"""MATLAB files that scipy does not write, put together from their parts."""

import io
import struct
import zlib

import numpy as np
import pytest
import scipy.io

INT8, UINT8, INT32, UINT32, DOUBLE, MATRIX, COMPRESSED = 1, 2, 5, 6, 9, 14, 15
DOUBLE_CLASS, UINT8_CLASS, UINT32_CLASS, OPAQUE_CLASS, LOGICAL = 6, 9, 13, 17, 0x200
HEADER = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"


def part(kind, data):
    return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)


def numbers(kind, values):
    return part(
        kind, np.array(values, {UINT8: "u1", INT32: "<i4", UINT32: "<u4", DOUBLE: "<f8"}[kind]).tobytes()
    )


def matrix(name, flags, shape, *data, nonzeros=0):
    heading = numbers(UINT32, [flags, nonzeros]) + numbers(INT32, shape) + part(INT8, name)
    return part(MATRIX, heading + b"".join(data))


def an_object(name, kind):
    names = b"".join(part(INT8, word) for word in (name, b"MCOS", kind))
    reference = matrix(b"", UINT32_CLASS, (6, 1), numbers(UINT32, [0xDD000000, 2, 1, 1, 1, 1]))
    return part(MATRIX, numbers(UINT32, [OPAQUE_CLASS, 0]) + names + reference)


def packed(variable):
    data = zlib.compress(variable)
    return struct.pack("<II", COMPRESSED, len(data)) + data


A = matrix(b"A", DOUBLE_CLASS, (1, 2), numbers(DOUBLE, [0.5, 3]))
OBJECT_DATA = matrix(b"", UINT8_CLASS, (1, 8), numbers(UINT8, range(8)))


@pytest.fixture(params=[bytes, packed], ids=["version 6", "version 7"])
def file_of(request):
    return lambda *variables: HEADER + b"".join(map(request.param, variables))


def test_a_matrix_is_read_beside_an_object(matrix_in, refusal, file_of):
    plant = an_object(b"plant", b"ss")
    for content in (file_of(plant, A, OBJECT_DATA), file_of(A, plant, OBJECT_DATA)):
        assert matrix_in(content, "A") == [[0.5, 3]]
        assert "holds A, plant; choose one" in refusal(matrix_in, content)
        assert '"plant" is a MATLAB ss, not a matrix; save each' in refusal(matrix_in, content, "plant")


def test_a_matrix_needs_no_name_beside_texts(matrix_in, file_of):
    assert matrix_in(file_of(an_object(b"note", b"string"), A, OBJECT_DATA)) == [[0.5, 3]]
    for version in "45":
        stream = io.BytesIO()
        scipy.io.savemat(stream, {"note": "the plant", "A": [[0.5, 3]]}, format=version)
        assert matrix_in(stream.getvalue()) == [[0.5, 3]]


def test_the_later_of_two_variables_with_one_name_counts(matrix_in, file_of):
    assert matrix_in(file_of(matrix(b"A", DOUBLE_CLASS, (1, 1), numbers(DOUBLE, [7])), A)) == [[0.5, 3]]


def test_octaves_sparse_logical_matrix_is_not_taken_for_its_row_indices(matrix_in, file_of):
    data = numbers(INT32, [0, 1]), numbers(INT32, [0, 2]), numbers(DOUBLE, [1, 1])
    assert matrix_in(file_of(matrix(b"A", UINT8_CLASS | LOGICAL, (2, 1), *data, nonzeros=2))) == [[1], [1]]
