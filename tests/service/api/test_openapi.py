import json
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from flexval.kinds import KINDS
from flexval_service.app import create_app
from flexval_service.routes import path_of


@pytest.fixture(scope="module")
def document():
    return create_app().openapi()


def fields(document):
    for model, schema in document["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            yield f"{model}.{name}", field


def forms(field):
    return [field, *field.get("anyOf", []), *field.get("oneOf", [])]


def is_a(field, *types):
    return any(form.get("type") in types for form in forms(field))


def test_the_committed_document_is_current(document):
    committed = json.loads((Path(__file__).parents[3] / "openapi.json").read_text(encoding="utf-8"))
    is_current = committed == document
    assert is_current, "openapi.json is stale: run `make openapi`."


def test_every_kind_has_a_typed_route(document):
    for kind in [*KINDS, "batch"]:
        operation = document["paths"][path_of(kind)]["post"]
        assert "$ref" in operation["requestBody"]["content"]["application/json"]["schema"]
        run = operation["responses"]["201"]["content"]["application/json"]["schema"]["$ref"]
        assert "$ref" in document["components"]["schemas"][run.split("/")[-1]]["properties"]["result"]["anyOf"][0]


def test_every_field_has_a_description(document):
    def description(field):
        # pydantic leaves a field's description out when its model has the very same one.
        model = document["components"]["schemas"].get(field.get("$ref", "").split("/")[-1], {})
        return field.get("description") or model.get("description")

    assert [name for name, field in fields(document) if not description(field)] == []


def test_every_number_has_a_unit(document):
    numbers = [(name, field) for name, field in fields(document) if is_a(field, "number", "integer")]
    assert [name for name, field in numbers if not any("unit" in form for form in forms(field))] == []


def test_every_plain_field_has_an_example_that_fits_it(document):
    missing, unfit = [], []
    for name, field in fields(document):
        shown = [example for form in forms(field) for example in form.get("examples", [])]
        needs_none = "const" in field or "contentMediaType" in field
        if is_a(field, "number", "integer", "string", "boolean") and not (shown or needs_none):
            missing.append(name)
        validator = Draft202012Validator({**field, "components": document["components"]})
        unfit += [name for example in shown if not validator.is_valid(example)]
    assert (missing, unfit) == ([], [])
