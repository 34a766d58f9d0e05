"""`flexval openapi`."""

import json
from argparse import Namespace

from flexval_service.app import create_app
from flexval_service.cli.inputs import read_settings


def run(options: Namespace) -> None:
    text = json.dumps(create_app(read_settings()).openapi(), indent=1, ensure_ascii=False)
    options.output.write_bytes(text.encode() + b"\n")
