from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta

import pytest
import sqlalchemy as sa

from flexval_service.refusals import Busy, NotFound, Refusal
from flexval_service.store import tables
from flexval_service.store.records import Chunk, Idempotency
from flexval_service.store.runs import Runs
from tests.service.helpers import record

START = datetime(2027, 4, 1, tzinfo=UTC)


def test_a_run_comes_back_as_it_was_stored(database):
    runs = Runs(database)
    run = record(name="千葉'); DROP TABLE runs; -- 🌊", tags=["a", "a", "b"])
    runs.add(run)
    assert runs.get(run.id) == run
    assert runs.get(run.id).document()["result"] == {"summary": {"value": 1.5}}
    for missing in ("0" * 32, "\x00", run.id + "\n"):
        with pytest.raises(NotFound):
            runs.get(missing)


def test_filters_combine_and_text_is_not_a_pattern(database):
    runs = Runs(database)
    rows = [
        ("valuation", "Gas 100%", ["x", "y"], "succeeded"),
        ("valuation", "Gas 1000", ["x"], "failed"),
        ("sweep", "a_b", ["y"], "succeeded"),
        ("sweep", None, [], "succeeded"),
    ]
    ids = [runs.add(record(*row, moment=START + timedelta(days=day))).id for day, row in enumerate(rows)]

    def found(**filters):
        return [ids.index(run.id) for run in runs.page(10, **filters)[0]]

    assert found() == [3, 2, 1, 0]
    assert found(kind="sweep") == [3, 2]
    assert found(status="failed") == [1]
    assert found(tag=["x"]) == [1, 0]
    assert found(tag=["x", "y"]) == [0]
    assert found(tag=["y"], kind="sweep") == [2]
    assert found(name="gas") == [1, 0]
    assert found(name="100%") == [0]
    assert found(name="_") == [2]
    assert found(created_after=START + timedelta(days=1)) == [3, 2]
    assert found(created_before=START + timedelta(days=1)) == [0]
    assert found(created_after=datetime.min.replace(tzinfo=UTC)) == [3, 2, 1, 0]
    assert found(created_before=datetime.max.replace(tzinfo=UTC)) == [3, 2, 1, 0]


def test_paging_misses_nothing_while_runs_come_and_go(database):
    runs = Runs(database)
    ids = sorted((runs.add(record(tags=["t"], moment=START)).id for _ in range(6)), reverse=True)
    first, cursor = runs.page(3, tag=["t"])
    runs.add(record(tags=["t"], moment=START + timedelta(days=1)))
    runs.delete(cursor)
    second, end = runs.page(3, cursor, tag=["t"])
    assert [run.id for run in first + second] == ids
    assert end is None


def test_deleting_a_run_leaves_nothing_behind(database):
    runs = Runs(database)
    run = runs.add(record("batch", tags=["t"], status="queued"), [Chunk(0, 1, b"[{}]")])
    runs.delete(run.id)
    with database.read() as connection:
        for table in (tables.runs, tables.run_tags, tables.jobs, tables.chunks):
            assert connection.scalar(sa.select(sa.func.count()).select_from(table)) == 0
    with pytest.raises(NotFound):
        runs.delete(run.id)


def test_concurrent_retries_store_one_run(database):
    runs = Runs(database)
    with ThreadPoolExecutor(8) as threads:
        stored = list(threads.map(lambda _: runs.add(record(), (), Idempotency("k", "same")).id, range(8)))
    assert set(stored) == {run.id for run in runs.page(10)[0]}
    assert len(set(stored)) == 1
    with pytest.raises(Refusal, match="different request"):
        runs.add(record(), (), Idempotency("k", "other"))


def test_a_full_queue_stores_nothing_more(database):
    runs = Runs(database)

    def add(_):
        try:
            return runs.add(record(status="queued"), queue_limit=2)
        except Busy:
            return None

    with ThreadPoolExecutor(8) as threads:
        accepted = list(filter(None, threads.map(add, range(8))))
    assert len(accepted) == len(runs.page(10)[0]) == 2
