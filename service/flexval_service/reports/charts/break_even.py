"""A break-even search: the figure across the range, and where the answer turns."""

from typing import Any

from flexval_service.reports.charts.chart import Chart, Drawing, layer, marker, number_axis
from flexval_service.reports.charts.varied import decision_points, input_axis, output_title
from flexval_service.reports.palette import GREY
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, exact


def break_even_chart(run: RunView) -> Chart | None:
    searches = {
        search["path"]: search
        for search in run.result["searches"]
        if any(trial["output"] is not None for trial in search["scan"])
    }
    if not searches:
        return None
    return Chart(
        "break-even", "Where the answer turns", lambda input: _search(run, searches[input]), {"input": list(searches)}
    )


def _search(run: RunView, search: dict[str, Any]) -> Drawing:
    scan = [trial for trial in search["scan"] if trial["output"] is not None]
    x, _ = input_axis(run.base.at(search["path"]), [trial["input"] for trial in scan])
    y = number_axis("output", output_title(run.base_output(run.summary["output"])))
    turns = [crossing for crossing in search["crossings"] if crossing["output"] is not None]
    points = decision_points(scan, x, y)
    points["encoding"]["fill"]["legend"]["offset"] = 20
    layers = [layer(scan + turns, "line", {"color": GREY, "strokeWidth": 1.4}, x=x, y=y), points]
    for crossing in search["crossings"][:4]:
        layers += marker("x", crossing["input"], amount(crossing["input"]))
    if (target := run.summary["target"]) is not None:
        layers += marker("y", target, f"target {exact(target)}")
    note = "Each mark is one valuation. " + (
        "The upright dashed line is a break-even." if search["found"] else "No break-even lies in this range."
    )
    return Drawing(f"Break-even of {search['path']}", note, layers)
