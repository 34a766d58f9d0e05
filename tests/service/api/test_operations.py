import json
import re

from prometheus_client.parser import text_string_to_metric_families

from flexval_service.store.runs import Runs
from tests.service.helpers import assert_problem, connect


def test_metrics_count_by_route_not_by_path(client, gas_plant):
    for _ in range(2):
        client.get(client.post("/v1/valuations", json=gas_plant).headers["Location"])
    families = text_string_to_metric_families(client.get("/metrics").text)
    samples = {(s.name, *sorted(s.labels.values())): s.value for f in families for s in f.samples}
    assert samples["flexval_http_requests_total", "/v1/runs/{id}", "200", "GET"] == 2
    assert samples["flexval_runs_total", "succeeded", "valuation"] == 2
    assert (samples["flexval_jobs",], samples["flexval_store_up",]) == (0, 1)


def test_a_defect_is_a_problem_that_points_to_the_log(client, monkeypatch, caplog):
    monkeypatch.setattr(Runs, "page", lambda *_, **__: 1 / 0)
    reply = client.get("/v1/runs")
    problem = assert_problem(reply, 500, "internal_error")
    assert problem["request_id"] == reply.headers["X-Request-ID"]
    assert "ZeroDivisionError" in caplog.text
    assert "ZeroDivisionError" not in reply.text


def test_the_docs_load_only_from_this_service(client):
    page = client.get("/docs").text
    links = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert "://" not in page
    assert [client.get(f"/{link}").status_code for link in links] == [200] * 3


def test_logs_are_json_with_request_ids_and_no_key_reaches_them_or_the_store(start_service, gas_plant, tmp_path):
    key = "key-7d1f0c2b9e"
    service = start_service(api_keys=key, log_level="DEBUG")
    client = connect(service, headers={"Authorization": f"Bearer {key}"})
    reply = client.post("/v1/valuations", json=gas_plant, headers={"X-Request-ID": "trace-1", "Idempotency-Key": key})
    client.get(f"/v1/runs/{key}?key={key}", headers={"X-Request-ID": key})
    assert service.stop() == 0
    entries = [json.loads(line) for line in service.log.splitlines()]
    (entry,) = (entry for entry in entries if entry["request_id"] == "trace-1")
    assert (entry["path"], entry["status"], reply.headers["X-Request-ID"]) == (
        "/v1/valuations",
        201,
        "trace-1",
    )
    assert [file.name for file in tmp_path.iterdir() if key.encode() in file.read_bytes()] == []
