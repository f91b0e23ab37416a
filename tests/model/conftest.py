import pytest

from exactfalsify.errors import InputError
from exactfalsify.model.load import load


@pytest.fixture
def load_text(tmp_path):
    """Load a model from its text or bytes."""

    def read(content, name="plant.toml", **options):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return load(tmp_path / name, **options)

    return read


@pytest.fixture
def refusal():
    """The message with which a call is refused."""

    def message(function, *arguments, **options):
        with pytest.raises(InputError) as caught:
            function(*arguments, **options)
        return str(caught.value)

    return message
