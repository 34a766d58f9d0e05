"""The report's figures and tables, as text that is ready to set."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

from flexval_service.batch_table import batch_table
from flexval_service.reports.fields import Field
from flexval_service.reports.tables import Table, batch_rows, details, record_tables
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, count, exact, is_number, label, percent, shown

_MOST_ROWS = 25
_MOST_COLUMNS = 9
_MOST_FIELDS = 250
_NO_UNIT = ("probability", "count", "the input's unit", "as the estimate")
_SHOWN_ELSEWHERE = (
    "boundary",
    "timing",
    "fuels_timing",
    "conventional_timing",
    "flips",
    "searches",
    "searches_scan",
    "searches_crossings",
    "process_correlations",
    "warnings",
)


class Cell(NamedTuple):
    text: str
    small: str = ""
    numeric: bool = False


class Grid(NamedTuple):
    title: str
    header: list[Cell]
    rows: list[list[Cell]]
    note: str = ""


def _cell(value: Any, unit: str = "", rounded: bool = True) -> Cell:
    return Cell(shown(value, unit, rounded), numeric=is_number(value) or value is None)


def _unit(run: RunView, unit: str) -> str:
    return "" if unit in _NO_UNIT else run.unit(unit)


def _label(path: Iterable[str]) -> str:
    return ": ".join(label(name) for name in path if name != "percentiles")


def _more(total: int, most: int) -> str:
    return f"The first {most} of {total:,}; the export has them all." if total > most else ""


def tiles(run: RunView) -> list[Cell]:
    """The few figures that a reader takes away."""
    if not run.is_valuation:
        return []
    names = {"value": "With flexibility", "static_value": "Without flexibility", "option_value": "Option value"}
    found = [Cell(amount(run.summary[key]), name) for key, name in names.items()]
    if (chance := run.summary["exercise_probability"]) is not None:
        staged = run.payoff.get("type") == "staged"
        found.append(Cell(percent(chance), "Chance of completing" if staged else "Chance of using the option"))
    return found


def _meaning(description: str) -> str:
    """A figure that is null is not shown, so neither is the sentence on when it would be."""
    return re.sub(r" Null [^.]*\.", "", description)


def _explained(run: RunView, named: list[tuple[str, Field]], rounded: bool) -> list[list[Cell]]:
    rows, said = [], set()
    for name, field in named:
        # Like items in a row are explained once.
        meaning = "" if field.description in said else _meaning(field.description)
        said.add(field.description)
        value, aside = shown(field.value, field.unit, rounded), ""
        if isinstance(field.value, list) and len(field.value) > 3:
            value, aside = count(len(field.value), "value"), value
        rows.append([Cell(name), Cell(value, numeric=True), Cell(_unit(run, field.unit)), Cell(aside, meaning)])
    return rows


def _header(first: str) -> list[Cell]:
    return [Cell(first), Cell("Value", numeric=True), Cell("Unit"), Cell("Meaning")]


def _field_grid(run: RunView, title: str, fields: list[Field], skip: int = 0, note: str = "") -> Grid:
    named = [(_label(field.path[skip:] or field.path), field) for field in fields]
    return Grid(title, _header("Figure"), _explained(run, named, rounded=True), _meaning(note))


def input_grid(run: RunView) -> Grid:
    """Inputs keep their dotted paths and every digit, so that the run can be repeated from the page."""
    rows = _explained(run, [(field.name, field) for field in run.inputs[:_MOST_FIELDS]], rounded=False)
    return Grid("", _header("Input"), rows, _more(len(run.inputs), _MOST_FIELDS))


def _record_grid(run: RunView, table: Table, title: str = "", total: int | None = None) -> Grid:
    every = list(table.rows()) if total is None else []
    rows = every[:_MOST_ROWS] or list(islice(table.rows(), _MOST_ROWS))
    hidden = ("summary.", "error.code", "error_code", "standard_error", "discretisation_error")
    kept = [
        i for i, c in enumerate(table.columns) if not c.name.startswith(hidden) and any(r[i] is not None for r in rows)
    ]
    if table.header[0] == "of" and len({row[0] for row in every}) == 1:
        kept.remove(0)
    kept = kept[:_MOST_COLUMNS]
    given = set(run.request.get("columns", ()))

    def is_input(name: str) -> bool:
        return name in given or name.startswith(("inputs.", "input_at", "base_input"))

    header = []
    for index in kept:
        name, unit = table.columns[index]
        words = name.removeprefix("inputs.") if is_input(name) and "." in name else label(name.replace(".", "_"))
        header.append(Cell(words, _unit(run, unit), any(is_number(row[index]) for row in rows)))
    cells = [[_cell(row[i], table.columns[i].unit, not is_input(table.columns[i].name)) for i in kept] for row in rows]
    note = f"{table.description} {_more(total or len(every), _MOST_ROWS)}".strip()
    return Grid(title or label(table.name), header, cells, note)


def _comparison(run: RunView, field: Field) -> Grid:
    """Like things side by side, such as a study's fuels."""
    items = list(field.children())
    keys = dict.fromkeys(leaf.path[-1] for item in items for leaf in item.leaves(into_records=False))
    rows = []
    for key in keys:
        unit = items[0].child(key).unit
        figures = [_cell(item.value[key], unit)._replace(numeric=True) for item in items]
        rows.append([Cell(label(key)), *figures, Cell(_unit(run, unit))])
    header = [Cell("Figure"), *(Cell(item.path[-1], numeric=True) for item in items), Cell("Unit")]
    return Grid(label(field.path[-1]), header, rows, field.description)


def _valuation(run: RunView) -> Iterator[Grid]:
    compared = [field for field in run.figures.children() if isinstance(field.value, dict)]
    plain = [leaf for field in run.figures.children() if field not in compared for leaf in field.leaves(False)]
    yield _field_grid(run, "Summary", plain)
    yield from (_comparison(run, field) for field in compared)
    groups: dict[str, list[Field]] = {}
    for field in details(run):
        inner_percentile = "percentiles" in field.path and field.path[-1] not in ("p5", "p50", "p95")
        if field.path[0] != "method" and "histogram" not in field.path and not inner_percentile:
            groups.setdefault(field.path[0], []).append(field)
    for name, fields in groups.items():
        yield _field_grid(run, label(name), fields, 1, run.results.child(name).description if len(fields) > 1 else "")


def _calibration(run: RunView) -> Iterator[Grid]:
    header = [
        Cell("Figure"),
        Cell("Estimate", numeric=True),
        Cell("95% interval", numeric=True),
        Cell("Unit"),
        Cell("Meaning"),
    ]
    factors = list(run.results.child("factors").children())
    for factor in factors:
        rows = []
        for field in factor.children():
            if is_number(field.value):
                ends = factor.value["confidence_intervals"].get(field.path[-1], {}).values()
                interval = " to ".join("unbounded" if end is None else amount(end, 3) for end in ends)
                rows.append(
                    [
                        Cell(label(field.path[-1])),
                        _cell(field.value),
                        Cell(interval, numeric=True),
                        Cell(field.unit),
                        Cell("", field.description),
                    ]
                )
        yield Grid(f"Estimates for {factor.path[-1]}" if len(factors) > 1 else "Estimates", header, rows)


def _batch(run: RunView) -> Iterator[Grid]:
    if errors := run.digest.errors:
        rows = [[Cell(code), Cell(exact(number), numeric=True)] for code, number in errors.most_common()]
        yield Grid("Rows that could not be valued", [Cell("Error code"), Cell("Rows", numeric=True)], rows)
    first = Table("rows", batch_rows(run).columns, lambda: batch_table(run.request, run.digest.first)[1])
    yield _record_grid(run, first, total=run.summary["rows"])


def _sweep(run: RunView) -> Iterator[Grid]:
    flips = run.result["flips"]
    rows = [
        [
            Cell(flip["path"]),
            Cell(" and ".join(map(exact, flip["between"]))),
            Cell(" → ".join(flip["decisions"])),
            Cell(
                "", ", ".join(f"{path} = {exact(value)}" for path, value in flip["given"].items()) or "as in the base"
            ),
        ]
        for flip in flips[:_MOST_ROWS]
    ]
    if rows:
        header = [Cell("Input"), Cell("Between"), Cell("Decision"), Cell("Other inputs")]
        yield Grid("Where the decision turns", header, rows, _more(len(flips), _MOST_ROWS))


def _break_even(run: RunView) -> Iterator[Grid]:
    rows = []
    for search in run.result["searches"]:
        start = [Cell(search["path"]), _cell(run.base.at(search["path"]).value, rounded=False)]
        for crossing in search["crossings"]:
            found = Cell(amount(crossing["input"], 6), numeric=True)
            rows.append(
                [*start, found, _cell(crossing["uncertainty"]), Cell(f"{crossing['below']} → {crossing['above']}")]
            )
        if not search["found"]:
            rows.append([*start, Cell("none in range", numeric=True), _cell(None), Cell("")])
    figures = [Cell(name, numeric=True) for name in ("In the base", "Break-even", "Solver's error")]
    yield Grid("Break-evens", [Cell("Input"), *figures, Cell("As the input rises")], rows)


_OWN_GRIDS = {"calibration": _calibration, "batch": _batch, "sweep": _sweep, "break-even": _break_even}
_TITLES = {"factors_comparison": "Processes compared", "points": "Cases"}


def result_grids(run: RunView) -> list[Grid]:
    if not run.result:
        return []
    special = _OWN_GRIDS.get(run.kind, _valuation if run.is_valuation else None)
    tables = [table for table in record_tables(run) if table.name not in _SHOWN_ELSEWHERE]
    tables.sort(key=lambda table: table.name == "points")
    return [*(special(run) if special else ()), *(_record_grid(run, t, _TITLES.get(t.name, "")) for t in tables)]
