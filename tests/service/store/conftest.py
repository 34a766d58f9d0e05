import pytest

from flexval_service.store.database import Database


@pytest.fixture
def database(database_url):
    database = Database(database_url)
    yield database
    database.close()
