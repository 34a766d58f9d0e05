from concurrent.futures import ThreadPoolExecutor

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

from flexval_service.bundled import bundled
from flexval_service.store.database import Database
from flexval_service.store.migrate import NewerSchema
from flexval_service.store.tables import metadata


def test_the_migrations_make_the_tables_that_the_code_uses(database):
    with database.read() as connection:
        options = {"include_name": lambda name, sort, _: sort != "table" or name in metadata.tables}
        assert compare_metadata(MigrationContext.configure(connection, opts=options), metadata) == []


def test_the_newest_revision_is_the_last_by_name():
    folder = bundled("migrations")
    last = max(file.name for file in folder.glob("versions/*.py"))
    assert ScriptDirectory(str(folder)).get_heads() == [last.partition("_")[0]]


def test_many_first_uses_at_once_migrate_once(database_url):
    databases = [Database(database_url) for _ in range(4)]
    with ThreadPoolExecutor(4) as threads:
        list(threads.map(Database.check, databases))
    with databases[0].read() as connection:
        assert connection.scalar(sa.text("SELECT count(*) FROM alembic_version")) == 1
    for database in databases:
        database.close()


def test_a_later_releases_database_is_left_alone(database, database_url):
    with database.write() as connection:
        connection.execute(sa.text("UPDATE alembic_version SET version_num = '9999'"))
    older = Database(database_url)
    with pytest.raises(NewerSchema, match="upgrade flexval"):
        older.check()
    older.close()
