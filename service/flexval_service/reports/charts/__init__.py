"""The charts that each kind of run offers."""

from collections.abc import Callable, Sequence

from flexval_service.reports.charts.batch import batch_charts
from flexval_service.reports.charts.boundary import boundary_chart
from flexval_service.reports.charts.break_even import break_even_chart
from flexval_service.reports.charts.calibration import history_chart
from flexval_service.reports.charts.chart import Chart
from flexval_service.reports.charts.lattice import lattice_chart
from flexval_service.reports.charts.studies import fuels_chart, payback_chart
from flexval_service.reports.charts.sweep import sweep_charts
from flexval_service.reports.charts.valuation import distribution_chart, fan_chart, timing_chart, value_chart
from flexval_service.reports.view import RunView

_VALUATION = (
    value_chart,
    timing_chart,
    lattice_chart,
    boundary_chart,
    fuels_chart,
    distribution_chart,
    payback_chart,
    fan_chart,
)
_OTHER_KINDS: dict[str, Callable[[RunView], Sequence[Chart | None]]] = {
    "batch": batch_charts,
    "sweep": sweep_charts,
    "break-even": lambda run: [break_even_chart(run)],
    "calibration": lambda run: [history_chart(run)],
}


def charts_of(run: RunView) -> dict[str, Chart]:
    """By name, in the order of the report. Nothing is drawn yet. A run without a result has none."""
    charts: list[Chart | None] = []
    if run.is_valuation:
        charts = [make(run) for make in _VALUATION]
    elif run.result and run.kind in _OTHER_KINDS:
        charts = list(_OTHER_KINDS[run.kind](run))
    return {chart.name: chart for chart in charts if chart}
