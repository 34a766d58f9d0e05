import io

import openpyxl
import pytest

from tests.service.helpers import ASYNC, assert_problem, call, endless

KEY = "a-key-for-this-test-only"


@pytest.fixture(scope="module")
def client(open_client):
    with open_client(api_keys=KEY) as client:
        client.headers["Authorization"] = f"Bearer {KEY}"
        yield client


@pytest.fixture(scope="module")
def run(client):
    return client.post("/v1/valuations", json=call(4) | {"name": '発電所"; x=\\.exe'}).headers["Location"]


def test_the_report_is_html_that_may_load_nothing(client, run):
    reply = client.get(f"{run}/report")
    assert reply.headers["Content-Type"] == "text/html; charset=utf-8"
    assert reply.headers["Content-Security-Policy"].startswith("default-src 'none'; style-src 'sha256-")
    assert "<strong>Wait.</strong>" in reply.text


def test_a_listed_chart_comes_in_each_form(client, run):
    offers = {offer["name"]: offer for offer in client.get(f"{run}/charts").json()["items"]}
    svg, png, spec = (client.get(offers["lattice"]["links"][form]) for form in ("svg", "png", "json"))
    assert (svg.headers["Content-Type"], svg.content[:4]) == ("image/svg+xml", b"<svg")
    assert svg.headers["Content-Security-Policy"] == "default-src 'none'"
    assert (png.headers["Content-Type"], png.content[:4]) == ("image/png", b"\x89PNG")
    assert "vega-lite" in spec.json()["$schema"]


def test_a_download_is_named_by_its_id_and_never_by_a_callers_text(client, run):
    for form in ("xlsx", "csv"):
        disposition = client.get(f"{run}/export?format={form}").headers["Content-Disposition"]
        assert disposition == f'attachment; filename="flexval-{run.split("/")[-1]}.{form}"'


@pytest.mark.parametrize(
    ("path", "status", "field", "remedy"),
    [
        ("charts/latice.svg", 404, "name", "Did you mean 'lattice'"),
        ("charts/lattice.svg?year=2", 422, "year", "leave it out"),
        ("charts/lattice.json?year=nan", 422, "year", "nan"),
        ("charts/lattice.png?yaer=2", 422, "yaer", "no such parameter"),
        ("export?format=pdf", 422, "format", "'xlsx' or 'csv'"),
        ("export?format=csv&table=timings", 422, "table", "Did you mean 'timing'"),
        ("export?table=timing", 422, "table", "format=csv"),
    ],
)
def test_a_wrong_request_is_told_the_remedy(client, run, path, status, field, remedy):
    code = "not_found" if status == 404 else "invalid_input"
    assert remedy in assert_problem(client.get(f"{run}/{path}"), status, code, field)["detail"]


@pytest.mark.parametrize("path", ["report", "charts", "charts/value.svg", "export"])
def test_each_route_needs_the_key_and_a_real_run(client, run, path):
    assert_problem(client.get(f"{run}/{path}", headers={"Authorization": ""}), 401, "unauthorized")
    assert_problem(client.get(f"/v1/runs/{'0' * 32}/{path}"), 404, "not_found")


def test_an_unfinished_run_has_a_report_but_no_charts_or_export_yet(client):
    run = client.post("/v1/valuations", json=endless(), headers=ASYNC).headers["Location"]
    assert "there is no result yet" in client.get(f"{run}/report").text
    assert client.get(f"{run}/charts").json() == {"items": []}
    assert_problem(client.get(f"{run}/export"), 409, "run_unfinished")
    client.post(f"{run}/cancel")
    assert "Cancelled." in client.get(f"{run}/report").text
    assert "cancelled" in client.get(f"{run}/export?format=csv").text


def test_a_stored_batchs_rows_reach_the_workbook(client, finished):
    body = {"kind": "valuation", "base": call(4), "rows": [{"process.initial": 400}, {"name": "=1+1", "oops": 1}]}
    batch = finished(client, client.post("/v1/batches", json=body))
    sheet = openpyxl.load_workbook(io.BytesIO(client.get(f"/v1/runs/{batch['id']}/export").content))["Rows"]
    header, *rows = sheet.values
    first, second = (dict(zip(header, row, strict=True)) for row in rows)
    assert (first["value (money)"], first["decision"]) == (300, "invest")
    assert (second["name"], second["error_code"]) == ("=1+1", "invalid_input")
    assert {cell.data_type for cell in sheet[3]} == {"n", "s"}
