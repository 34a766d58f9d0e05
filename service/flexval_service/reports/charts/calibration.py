"""A calibration's price history beside its fit."""

from typing import Any

from flexval_service.reports.charts.chart import FULL, Chart, Drawing, Spec, colour, layer, marker, number_axis
from flexval_service.reports.palette import BLUE, INK, ORANGE, tint
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount

_TITLE = "Price history and fit"
_PARTS = {"price": INK, "expected from the last price": ORANGE, "95% band": tint(BLUE, 0.25)}


def history_chart(run: RunView) -> Chart:
    factors = list(run.result["history"]["factors"])
    return Chart("history", _TITLE, lambda factor: _history(run, factor, len(factors) > 1), {"factor": factors})


def _history(run: RunView, factor: str, named: bool) -> Drawing:
    history = run.result["history"]
    track, dates = history["factors"][factor], history["dates"]
    x: Spec = number_axis("time", "Time since the first price (years)", {"nice": False})
    if dates:
        x = {"field": "time", "type": "temporal", "scale": {"type": "utc"}, "axis": {"title": "Date", "tickCount": 10}}
    # Without a zone, a time of day would be read in the zone of whoever draws the chart.
    times = [f"{date}Z" if "T" in date else date for date in dates] if dates else history["years"]

    def rows(part: str, low: str, high: str | None = None) -> list[dict[str, Any]]:
        columns = zip(times, history["segments"], track[low], track[high or low], strict=True)
        return [
            {"time": time, "segment": segment, "level": level, "part": part, **({"top": top} if high else {})}
            for time, segment, level, top in columns
            if level is not None
        ]

    hue = colour("part", {"domain": list(_PARTS), "range": list(_PARTS.values())}, symbolType="square")
    y = number_axis("level", f"{factor if named else 'Price'} (the series' unit, as scaled)")
    places = {"x": x, "y": y, "color": hue, "detail": "segment"}
    price, expected, band = _PARTS
    layers = [
        layer(rows(band, "lower", "upper"), "area", {"opacity": 1}, **places, y2="top"),
        layer(rows(expected, "expected"), "line", {"strokeWidth": 1.2}, **places),
        layer(rows(price, "values"), "line", {"strokeWidth": 1.2}, **places),
    ]
    mean = run.result["factors"][factor]["mean"]
    note = "If the process fits, about 19 prices in 20 fall inside the band."
    if history["thinned"]:
        note = "The history is thinned to each stretch's highest and lowest prices, so many lie outside the band."
    # A weak reversion can put the mean far from every price, which would flatten the history.
    if mean is not None and min(track["values"]) <= mean <= max(track["values"]):
        layers += marker("y", mean, "")
        note += f" The dashed line is the level that it reverts to, {amount(mean)}."
    if history["segments"][-1] != history["segments"][0]:
        note += " A gap is a period that is missing or was left out."
    return Drawing(f"{_TITLE}: {factor}" if named else _TITLE, note, layers, FULL, 280)
