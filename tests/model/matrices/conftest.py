import pytest

from exactfalsify.limits import Limits
from exactfalsify.model.matrices.files import read_matrix_file


@pytest.fixture
def matrix_in(tmp_path):
    """The matrix in a file of this content, as a list of rows."""

    def read(content, name=None, file="saved.mat", **limits):
        (tmp_path / file).write_bytes(content.encode() if isinstance(content, str) else content)
        matrix = read_matrix_file(tmp_path / file, name, file, Limits.of(limits))
        return [[matrix.entries.get((i, j), 0) for j in range(matrix.width)] for i in range(matrix.height)]

    return read
