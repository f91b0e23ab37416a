from collections import namedtuple
from pathlib import Path

import pytest

from tests.checker.build import (
    cli,
    encoded,
)

Done = namedtuple("Done", "status out err")


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs the command. A document among the arguments is saved as 0.json, 1.json and so on."""
    monkeypatch.chdir(tmp_path)

    def saved(position, document):
        Path(f"{position}.json").write_bytes(encoded(document))
        return f"{position}.json"

    def run(*arguments):
        words = [word if isinstance(word, str) else saved(at, word) for at, word in enumerate(arguments)]
        try:
            status = cli().main(words)
        except SystemExit as stop:
            status = stop.code
        return Done(status, *capsys.readouterr())

    return run
