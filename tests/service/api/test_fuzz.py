import subprocess
import sys
from pathlib import Path

CHECKS = (
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
)


def test_schemathesis_finds_no_500_and_no_reply_outside_the_schema(start_service, tmp_path):
    service = start_service(workers=1, work_limit_seconds=0.5, queue_limit=10_000)
    options = {
        "--url": service.url,
        "--checks": ",".join(CHECKS),
        "--phases": "fuzzing",
        "--mode": "all",
        "--seed": "1",
        "--max-examples": "5",
        "--request-timeout": "60",
        "--suppress-health-check": "all",
        "--generation-database": "none",
    }
    command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json"]
    command += [f"{name}={value}" for name, value in options.items()]
    fuzzed = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert fuzzed.returncode == 0, fuzzed.stdout[-8000:] + fuzzed.stderr
    assert '"status":201' in service.log
