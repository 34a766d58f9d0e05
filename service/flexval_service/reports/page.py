"""The report: one HTML file with its styles and charts inside, and no script."""

import json
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined, Template

from flexval_service.reports.accuracy import accuracy_of
from flexval_service.reports.charts import charts_of
from flexval_service.reports.charts.chart import FULL, HALF, Chart, Drawing, nearest
from flexval_service.reports.opening import opening_of
from flexval_service.reports.renderer import render
from flexval_service.reports.sections import input_grid, result_grids, tiles
from flexval_service.reports.style import TEMPLATES, content_policy, stylesheet
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, count

_MOST_YEARS = 5
_MOST_VARIANTS = 6
_WIDEST_ON_A_PHONE = 520


class Pane(NamedTuple):
    tab: str
    title: str
    note: str
    svg: str
    narrow_svg: str
    """For a phone. Empty if `svg` serves there too, as it is or by scrolling."""
    first: bool


class Figure(NamedTuple):
    """One chart, or the same chart for several years to choose between."""

    panes: list[Pane]
    wide: bool


@cache
def _template() -> Template:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        undefined=StrictUndefined,
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("report.html")


def _drawings(chart: Chart, choice: dict[str, Any]) -> dict[float | None, Drawing]:
    """The chart in a few years spread over those on offer, its default among them."""
    if not (offered := chart.options.get("year")):
        return {None: chart.draw(**choice)}
    default = chart.default_year or 0
    years = [offered[round(i * (len(offered) - 1) / (_MOST_YEARS - 1))] for i in range(_MOST_YEARS)]
    years[years.index(nearest(years, default))] = default
    return {year: chart.draw(**choice, year=year) for year in sorted(set(years))}


def _svg(drawing: Drawing, width: int) -> str:
    return render(drawing._replace(width=width).bare(), "svg").decode()


def _figure(chart: Chart, drawings: dict[float | None, Drawing], wide: bool) -> Figure:
    panes = []
    for year, drawing in drawings.items():
        svg = _svg(drawing, FULL if wide else HALF)
        narrow = _svg(drawing, drawing.least_width) if wide and drawing.least_width <= _WIDEST_ON_A_PHONE else ""
        tab = f"Year {amount(year, 3)}" if year else "Today"
        panes.append(Pane(tab, drawing.title, drawing.note, svg, narrow, year == chart.default_year))
    return Figure(panes, wide)


def _figures(run: RunView) -> tuple[list[Figure], int]:
    """The charts on the page, and how many more the API offers."""
    drawn, left_out = [], 0
    for chart in charts_of(run).values():
        option = next((name for name in chart.options if name != "year"), None)
        variants = [{option: value} for value in chart.options[option]] if option else [{}]
        # The boundary already shows every mode's decisions, so one lattice is enough.
        most = 1 if option == "mode" else _MOST_VARIANTS
        drawn += [(chart, _drawings(chart, variant)) for variant in variants[:most]]
        left_out += len(variants[most:])
    wide = [next(iter(drawings.values())).width == FULL for _, drawings in drawn]
    halves = [index for index, is_wide in enumerate(wide) if not is_wide]
    if len(halves) % 2:
        wide[halves[-1]] = True
    return [_figure(*pair, is_wide) for pair, is_wide in zip(drawn, wide, strict=True)], left_out


def report_page(run: RunView) -> str:
    figures, left_out = _figures(run)
    warnings = run.result.get("warnings", [])
    process = run.result.get("process")
    return _template().render(
        run=run.document,
        title=run.title,
        kind=run.kind_title,
        made=run.document["created_at"][:16].replace("T", " "),
        policy=content_policy(),
        style=stylesheet(),
        opening=opening_of(run),
        tiles=tiles(run),
        money=run.money,
        figures=figures,
        left_out=left_out and count(left_out, "more chart"),
        warnings=warnings,
        warning_count=count(len(warnings), "warning").removeprefix("1 "),
        grids=result_grids(run),
        process=process and json.dumps(process, indent=2, ensure_ascii=False),
        inputs=input_grid(run),
        accuracy=accuracy_of(run),
    )
