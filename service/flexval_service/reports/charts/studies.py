"""Charts for what only one study reports."""

from flexval_service.reports.charts.chart import Chart, Drawing, layer, number_axis
from flexval_service.reports.charts.valuation import bars
from flexval_service.reports.palette import BLUE, GREY
from flexval_service.reports.view import RunView


def fuels_chart(run: RunView) -> Chart | None:
    if "fuels" not in run.summary:
        return None
    title, fuels = "The right to install, by fuel replaced", run.summary["fuels"]
    figures = [(name, 0, fuels[name]["option_value"], BLUE) for name in run.summary["ranking"]]
    figures.append(("(no fuel)", 0, run.summary["conventional_value"], GREY))
    note = "What the right adds to staying thermal. The grey column is the conventional appraisal."
    return Chart("fuels", title, lambda: bars(title, note, f"Option value ({run.money})", figures))


def payback_chart(run: RunView) -> Chart | None:
    chances = (run.result.get("simulation") or {}).get("payback_probabilities")
    if not chances:
        return None
    title = "Payback, if built today"
    rows = [{"year": year, "chance": chance} for year, chance in enumerate(chances, 1)]
    x = number_axis("year", "Time in operation (years)", {"zero": True, "nice": False})
    y = number_axis("chance", "Chance of having paid back (%)", {"domain": [0, 1]}, format=".0%")
    line = layer(rows, "line", {"color": BLUE, "strokeWidth": 2.2, "point": {"color": BLUE}}, x=x, y=y)
    note = "The chance that discounted earnings have covered the investment by the end of each year."
    return Chart("payback", title, lambda: Drawing(title, note, [line]))
