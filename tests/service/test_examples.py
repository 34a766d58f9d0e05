import pytest
from jsonschema import Draft202012Validator

from flexval_service.bundled import bundled
from flexval_service.examples import examples
from tests.service.helpers import ASYNC


@pytest.fixture(scope="module")
def client(open_client):
    with open_client() as client:
        yield client


def test_every_example_file_is_listed(client):
    files = {f"{file.parent.name}/{file.stem}" for file in bundled("examples").glob("*/*.json")}
    items = client.get("/v1/examples").json()["items"]
    assert {item["id"] for item in items} == files
    assert all(item["title"] == item["body"]["name"] for item in items)


@pytest.mark.parametrize("example", examples(), ids=lambda example: example.id)
def test_every_example_runs_and_its_run_fits_the_schema(client, finished, assert_in_schema, example):
    # The first of each kind goes to a worker, so that every kind is known to run there too.
    is_first = example is next(other for other in examples() if other.kind == example.kind)
    run = finished(client, client.post(example.path, json=example.body, headers=ASYNC if is_first else {}))
    assert (run["status"], run["kind"]) == ("succeeded", example.kind), run["error"]
    assert "failed_rows" not in [warning["code"] for warning in run["result"]["warnings"]]
    assert_in_schema(run)


@pytest.fixture(scope="module")
def assert_in_schema(client):
    components = client.get("/openapi.json").json()["components"]
    runs = components["schemas"]["Run"]["discriminator"]["mapping"]
    return lambda run: Draft202012Validator({"$ref": runs[run["kind"]], "components": components}).validate(run)
