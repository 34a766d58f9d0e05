"""A run as flat tables, which the page, the workbook and the CSV all draw on."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

from flexval_service.batch_table import batch_table
from flexval_service.reports.fields import Field, is_records
from flexval_service.reports.nodes import Nodes
from flexval_service.reports.view import RunView

_NODES = ("lattices", "exercise_map", "modes")
_SERIES = ("history", "distribution.histogram", "distribution.fans")
"""Parts of a result that hold parallel lists, and so have tables written for them."""
_SPREAD_UNITS = {"climate": "kWh per kW", "household": "money per year"}
_RUN_FIELDS = ("id", "kind", "name", "status", "created_at", "finished_at", "engine_version")


class Column(NamedTuple):
    name: str
    unit: str = ""


@dataclass(frozen=True)
class Table:
    name: str
    columns: Sequence[Column]
    rows: Callable[[], Iterable[Sequence[Any]]]
    description: str = ""

    @property
    def header(self) -> list[str]:
        return [column.name for column in self.columns]


FIELD_COLUMNS = tuple(map(Column, ("field", "value", "unit", "description")))


def tables_of(run: RunView) -> dict[str, Table]:
    """Every table that has something in it, by name."""
    tables = [_fields(run, "run", _run_fields(run)), _fields(run, "summary", run.figures.leaves(into_records=False))]
    tables += [_fields(run, "inputs", run.inputs), _fields(run, "details", details(run))]
    tables += [_nodes(run), *record_tables(run), *_distribution(run), _history(run)]
    if run.kind == "batch":
        tables.append(batch_rows(run))
    return {table.name: table for table in tables if table}


def _run_fields(run: RunView) -> Iterator[Field]:
    head = {key: run.document[key] for key in (*_RUN_FIELDS, "tags", "error")}
    return Field(head).leaves()


def details(run: RunView) -> list[Field]:
    """The result's single figures outside the summary."""
    parts = [part for part in run.results.children() if part.name not in ("summary", "history", *_NODES)]
    leaves = (leaf for part in parts for leaf in part.leaves(into_records=False))
    return [_in_own_unit(leaf) for leaf in leaves if not leaf.name.startswith(_SERIES)]


def _in_own_unit(field: Field) -> Field:
    """One model describes the spread of any yearly quantity, so it cannot give the unit."""
    unit = _SPREAD_UNITS.get(field.path[0])
    return field._replace(unit=unit) if unit and field.unit == "quantity's unit" else field


def _fields(run: RunView, name: str, fields: Iterable[Field]) -> Table | None:
    listed = list(fields)

    def rows() -> Iterator[list[Any]]:
        for field in listed:
            if isinstance(field.value, list):
                for index, item in enumerate(field.value):
                    yield [f"{field.name}.{index}", item, run.unit(field.unit), "" if index else field.description]
            else:
                yield [field.name, field.value, run.unit(field.unit), field.description]

    return Table(name, FIELD_COLUMNS, rows) if listed else None


def _flat(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value not in (None, []) and not is_records(value):
            yield prefix + key, value


def _record_lists(field: Field, name: str, owner: Any = None) -> Iterator[tuple[str, Any, Field]]:
    """Each list of records, with its table's name and with the fuel, factor or search that it is of."""
    if is_records(field.value):
        yield name, owner, field
        inner = {key for record in field.value for key, value in record.items() if is_records(value)}
        for record in field.children() if inner else ():
            for key in sorted(inner):
                yield from _record_lists(record.child(key), f"{name}_{key}", next(iter(record.value.values())))
    elif isinstance(field.value, dict):
        for child in field.children():
            key = child.path[-1]
            if field.is_mapping:
                yield from _record_lists(child, name, key)
            else:
                yield from _record_lists(child, key if name in ("", "summary") else f"{name}_{key}", owner)


def record_tables(run: RunView) -> list[Table]:
    """A table for each list of records in the result, such as timing, boundary and a sweep's points."""
    found: dict[str, list[tuple[Any, Field]]] = {}
    for name, owner, field in _record_lists(run.results, ""):
        found.setdefault(name, []).append((owner, field))
    return [_records(run, name, lists) for name, lists in found.items()]


def _records(run: RunView, name: str, lists: list[tuple[Any, Field]]) -> Table:
    records = [dict(_flat({"of": owner, **record})) for owner, field in lists for record in field.value]
    first = lists[0][1].child("0")
    order = ["of", *first.value]
    keys = list(dict.fromkeys(key for record in records for key in record))
    keys.sort(key=lambda key: order.index(key.partition(".")[0]))
    columns = [Column(key, run.unit(first.at(key).unit)) for key in keys]
    return Table(name, columns, lambda: ([*map(record.get, keys)] for record in records), lists[0][1].description)


def _nodes(run: RunView) -> Table | None:
    modes = Nodes.of(run)
    if not modes:
        return None
    places = ["node", "second_node"] if modes[0].is_plane else ["node"]
    columns = [Column("mode"), Column("step"), Column("year", "years"), *map(Column, places), Column("action")]
    columns += [Column(f"factors.{name}", run.factor_unit(name)) for name in modes[0].factors]
    columns += [Column("value", run.money), Column("static_value", run.money)]

    def walk(place: list[int], parts: Sequence[Any]) -> Iterator[list[Any]]:
        if isinstance(parts[0], list):
            for index, inner in enumerate(zip(*parts, strict=True)):
                yield from walk([*place, index], inner)
        else:
            yield [*place, *parts]

    def rows() -> Iterator[list[Any]]:
        for nodes in modes:
            static, blank = ([nodes.static_values], []) if nodes.static_values else ([], [None])
            for entry, *cells in walk([], [nodes.actions, *nodes.factors.values(), nodes.values, *static]):
                yield [nodes.mode, nodes.steps[entry], nodes.years[entry], *cells, *blank]

    return Table("nodes", columns, rows)


def _distribution(run: RunView) -> Iterator[Table]:
    if not (distribution := run.result.get("distribution")):
        return
    edges, shares = distribution["histogram"]["edges"], distribution["histogram"]["probabilities"]
    columns = [Column("from", run.money), Column("to", run.money), Column("probability", "probability")]
    yield Table("histogram", columns, lambda: ([*ends, p] for ends, p in zip(pairwise(edges), shares, strict=True)))
    fans = {
        name: {"year": fan["years"], "mean": fan["mean"], **fan["percentiles"]}
        for name, fan in distribution["fans"].items()
    }
    if fans:
        yield _by_factor("fans", fans, "factor units")


def _history(run: RunView) -> Table | None:
    if not (history := run.result.get("history")):
        return None
    times = {"date": history["dates"]} if history["dates"] else {}
    times |= {"year": history["years"], "segment": history["segments"]}
    return _by_factor("price_history", {name: times | track for name, track in history["factors"].items()}, "price")


def _by_factor(name: str, factors: dict[str, dict[str, list[Any]]], unit: str) -> Table:
    units = {"year": "years", "date": "", "segment": ""}
    columns = [Column("factor"), *(Column(key, units.get(key, unit)) for key in next(iter(factors.values())))]

    def rows() -> Iterator[list[Any]]:
        for factor, lists in factors.items():
            yield from ([factor, *cells] for cells in zip(*lists.values(), strict=True))

    return Table(name, columns, rows)


def batch_rows(run: RunView) -> Table:
    table = partial(batch_table, run.request)
    paths = set(run.request["columns"])
    columns = [
        Column(name, (run.base.at(name) if name in paths else run.base_output(name)).unit) for name in table(())[0]
    ]
    return Table("rows", columns, lambda: table(run.rows())[1])
