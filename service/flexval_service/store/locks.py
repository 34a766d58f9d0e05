"""Mutual exclusion between services that share a database."""

from zlib import crc32

import sqlalchemy as sa


def take_turns(connection: sa.Connection, name: str) -> None:
    """Hold the named lock until this transaction ends. A writer on SQLite is alone already."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(crc32(f"flexval {name}".encode()))))
