"""Other addresses and origins here are only labels on in-process requests; nothing is sent to them."""

import re

import pytest

from tests.service.helpers import assert_problem

DASHBOARD = "https://dash.example"


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def test_every_data_route_needs_a_key_and_every_write_a_full_one(make_client):
    client = make_client(api_keys="first, second", read_only_keys="reader", address="192.0.2.1")
    paths = client.get("/openapi.json").json()["paths"]
    assert client.get("/healthz").status_code == client.get("/docs").status_code == 200
    del paths["/healthz"]
    for template, operations in paths.items():
        path = re.sub(r"{\w+}", "0", template)
        for method in operations:
            for headers in ({}, bearer("firs"), bearer(""), {"Authorization": "Basic first"}):
                reply = client.request(method, path, headers=headers)
                assert_problem(reply, 401, "unauthorized")
                assert reply.headers["WWW-Authenticate"] == "Bearer"
            assert client.request(method, path, headers=bearer("second")).status_code not in (401, 403)
            as_reader = client.request(method, path, headers=bearer("reader"))
            assert (as_reader.status_code in (401, 403)) == (method != "get")


def test_without_keys_only_this_machine_is_served(make_client):
    assert_problem(make_client(address="192.0.2.1").get("/v1/runs"), 403, "loopback_only")
    opened = make_client(address="192.0.2.1", allow_unauthenticated=True, allowed_hosts="plans.example")
    for host, status in (("192.0.2.9:8000", 200), ("Plans.example", 200), ("other.example", 403)):
        assert opened.get("/v1/runs", headers={"Host": host}).status_code == status


def test_without_keys_the_host_must_be_this_machine(client):
    for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        assert client.get("/v1/runs", headers={"Host": host}).status_code == 200
    for host in ("other.example", "127.0.0.1.other.example", "localhost.other.example:8000", ""):
        assert_problem(client.get("/v1/runs", headers={"Host": host}), 403, "host_not_allowed")


def test_without_keys_other_sites_cannot_write(make_client, gas_plant):
    client = make_client(cors_origins=DASHBOARD)
    foreign = [{"Origin": origin} for origin in ("https://other.example", "null", "http://127.0.0.1:9")]
    for headers in (*foreign, {"Sec-Fetch-Site": "cross-site"}):
        reply = client.post("/v1/valuations", json=gas_plant, headers=headers)
        assert_problem(reply, 403, "cross_site_write")
        assert "Access-Control-Allow-Origin" not in reply.headers
    assert client.get("/v1/runs").json()["items"] == []
    for origin in ("http://127.0.0.1", DASHBOARD):
        assert client.post("/v1/valuations", json=gas_plant, headers={"Origin": origin}).status_code == 201


def test_a_listed_origin_passes_preflight_and_can_read_refusals(make_client):
    client = make_client(api_keys="first", cors_origins=f"{DASHBOARD}/")
    asking = {
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    preflight = client.options("/v1/valuations", headers={"Origin": DASHBOARD, **asking})
    refusal = client.get("/v1/runs", headers={"Origin": DASHBOARD})
    assert (preflight.status_code, refusal.status_code) == (200, 401)
    for reply in (preflight, refusal):
        assert reply.headers["Access-Control-Allow-Origin"] == DASHBOARD
    readable = set(refusal.headers["Access-Control-Expose-Headers"].split(", "))
    assert {"Idempotent-Replayed", "Location", "Preference-Applied", "Retry-After"} <= readable


@pytest.mark.parametrize("settings", [{"cors_origins": "*"}, {"api_keys": "k", "read_only_keys": "k"}])
def test_unsafe_settings_are_refused(make_client, settings):
    with pytest.raises(ValueError, match="FLEXVAL_API_KEYS"):
        make_client(**settings)
