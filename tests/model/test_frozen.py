"""Model files that must keep their meaning, and the files that ship with the project."""

import json
import re
import tomllib
from importlib.resources import files
from pathlib import Path

import jsonschema
import pytest

from exactfalsify.model.load import load
from exactfalsify.model.sources.fields import KEYS
from exactfalsify.proof.model_json import model_to_json

ROOT = Path(__file__).parents[2]
FROZEN = Path(__file__).parent / "frozen"
DATA = files("exactfalsify.model")
SCHEMA = json.loads((DATA / "model.schema.json").read_bytes())
MEANINGS = [json.loads(line) for line in (FROZEN / "meanings.jsonl").read_bytes().splitlines()]


@pytest.mark.parametrize("meaning", MEANINGS, ids=lambda meaning: meaning["file"])
def test_a_frozen_model_keeps_its_meaning(meaning):
    assert model_to_json(load(FROZEN / meaning["file"])) == meaning["model"]


def test_every_model_of_the_project_loads_and_fits_the_schema():
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft202012Validator(SCHEMA)
    paths = [*ROOT.glob("examples/*.toml"), *ROOT.glob("tests/cases/*/*.toml"), *FROZEN.glob("*.toml")]
    assert len(paths) > 60
    for path in [*paths, DATA / "starter.toml", DATA / "starter_continuous.toml"]:
        validator.validate(tomllib.loads(path.read_text("utf-8")))
        assert load(path).initial


def test_the_schema_knows_the_same_keys_as_the_reader():
    tables = {"model": SCHEMA, **SCHEMA["$defs"]}
    tables["matrix"] = tables["matrix"]["anyOf"][-1]
    tables["output"] = SCHEMA["properties"]["outputs"]["additionalProperties"]["anyOf"][-1]
    for kind, keys in KEYS.items():
        assert set(tables[kind]["properties"]) - {"$schema"} == set(keys)
        assert tables[kind]["additionalProperties"] is False


def test_the_manual_shows_a_whole_model_and_names_every_key(load_text):
    manual = (ROOT / "docs/model-file.md").read_text("utf-8")
    assert load_text(re.findall(r"(?s)```toml\n(.*?)```", manual)[0]).jumps
    assert [key for keys in KEYS.values() for key in keys if not re.search(rf"`\[*{key}\b", manual)] == []
