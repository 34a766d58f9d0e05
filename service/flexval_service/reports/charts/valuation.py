"""A valuation's value, timing and simulated outcomes."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from flexval_service.reports.charts.chart import (
    Chart,
    Drawing,
    action_colour,
    category_axis,
    colour,
    layer,
    marker,
    number_axis,
    span,
    year_axis,
)
from flexval_service.reports.palette import BLUE, GREY, INK, ORANGE, VERMILION, Palette, tint
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, compact, percent


def bars(title: str, note: str, axis: str, figures: Sequence[tuple[str, float, float, str]]) -> Drawing:
    """Labelled columns, each given as its name, start, end and colour."""
    short = amount if all(abs(end - start) < 1e10 for _, start, end, _ in figures) else compact
    rows = [
        {"name": name, "start": start, "end": end, "top": max(start, end), "colour": hue, "text": short(end - start)}
        for name, start, end, hue in figures
    ]
    ends = [0, *(end for _, _, end, _ in figures)]
    low, high = min(ends), max(ends)
    scale = span(low, high + 0.1 * (high - low))
    x = category_axis("name", [name for name, *_ in figures], labelAngle=0, ticks=False, domain=False, labelLimit=110)
    fill = {"field": "colour", "type": "nominal", "scale": None}
    layers = [
        layer(rows, "bar", x=x, y=number_axis("start", axis, scale), y2="end", color=fill),
        layer([{"zero": 0}], "rule", {"color": INK}, y="zero"),
        layer(
            rows,
            "text",
            {"baseline": "bottom", "dy": -4, "fontSize": 12, "fontWeight": "bold"},
            x=x,
            y="top",
            text="text",
        ),
    ]
    # With no legend or axis title, it needs more height to match its neighbours.
    return Drawing(title, note, layers, height=290)


def value_chart(run: RunView) -> Chart:
    title, static, value = "Value with and without flexibility", run.summary["static_value"], run.summary["value"]
    figures = [
        ("Without flexibility", 0, static, GREY),
        ("Option value", static, value, ORANGE),
        ("With flexibility", 0, value, BLUE),
    ]
    note = "The option value is what the freedom to choose adds: the difference between the other two columns."
    return Chart("value", title, lambda: bars(title, note, f"Value today ({run.money})", figures))


def measure_note(run: RunView) -> str:
    if run.result["method"]["measure"] == "pricing":
        return "Chances are under the pricing measure, not a forecast."
    return "Chances follow the drift that was given."


def timing_chart(run: RunView) -> Chart | None:
    timing: list[dict[str, Any]] = run.result.get("timing", [])
    title = "When each action is first taken"

    def draw() -> Drawing:
        palette = Palette(run.actions)
        rows = [
            {
                "year": row["year"],
                "cumulative": row["cumulative"],
                "action": palette.entry(row["action"]),
                "line": run.actions.index(row["action"]),
            }
            for row in timing
        ]
        last, dates = max(row["year"] for row in rows), len({row["year"] for row in rows})
        places = {
            "x": year_axis(scale=span(0, last, margin=0.03)),
            "y": number_axis("cumulative", "Chance of having acted (%)", {"domain": [0, 1]}, format=".0%"),
            "color": action_colour(palette, rows, symbolType="square"),
        }
        # Nothing is done before the first decision date.
        starts = {row["line"]: row | {"year": 0, "cumulative": 0} for row in rows if rows[0]["year"] > 0}
        style = {"interpolate": "step-after", "strokeWidth": 2.2}
        layers = [layer([*starts.values(), *rows], "line", style, **places, detail="line")]
        layers.append(layer(rows if dates <= 25 else [], "circle", {"size": 36, "opacity": 1}, **places))
        return Drawing(title, f"The chance of having taken it by each date. {measure_note(run)}", layers)

    return Chart("timing", title, draw) if timing else None


def distribution_chart(run: RunView) -> Chart | None:
    distribution, title = run.result.get("distribution"), "Spread of the present value"

    def draw() -> Drawing:
        assert distribution
        edges, shares = distribution["histogram"]["edges"], distribution["histogram"]["probabilities"]
        scale = span(min(edges[0], distribution["mean"]), max(edges[-1], distribution["mean"]), margin=0.01)
        least = (scale["domain"][1] - scale["domain"][0]) / 200
        # A bin that straddles zero also holds gains, so it is not marked as a loss.
        rows = [
            {
                "start": start,
                "end": max(end, start + least),
                "share": share,
                "zero": 0,
                "outcome": "loss" if end < 0 else "none",
            }
            for (start, end), share in zip(pairwise(edges), shares, strict=True)
        ]
        hue = colour("outcome", {"domain": ["loss", "none"], "range": [VERMILION, BLUE]}, values=["loss"], offset=16)
        if edges[1] >= 0:
            hue["legend"] = None
        x = number_axis("start", f"Present value ({run.money})", scale)
        y = number_axis("share", "Share of paths (%)", {"zero": True}, format="~%")
        layers = [
            layer(rows, "rect", {"stroke": "white", "strokeWidth": 0.4}, x=x, x2="end", y=y, y2="zero", color=hue)
        ]
        layers += marker("x", distribution["mean"], f"mean {compact(distribution['mean'])}")
        low, high = (amount(distribution["percentiles"][key]) for key in ("p5", "p95"))
        # A study may simulate something other than the value with flexibility.
        subject = "" if run.kind == "valuation" else f"{run.results.child('distribution').description} "
        note = (
            f"{subject}Nine paths in ten end between {low} and {high}, and {percent(distribution['loss_probability'])} "
            f"lose money. The end bins also hold what lies beyond. {measure_note(run)}"
        )
        return Drawing(title, note, layers)

    return Chart("distribution", title, draw) if distribution else None


def fan_chart(run: RunView) -> Chart | None:
    fans = (run.result.get("distribution") or {}).get("fans")

    def draw(factor: str) -> Drawing:
        assert fans
        fan, layers = fans[factor], []
        shades = {"90% band": tint(BLUE, 0.2), "50% band": tint(BLUE, 0.45), "median": BLUE, "mean": INK}
        hue = colour("part", {"domain": list(shades), "range": list(shades.values())}, symbolType="square")
        places = {"x": year_axis(), "y": number_axis("level", run.factor_axis(factor)), "color": hue}
        series = {**fan["percentiles"], "mean": fan["mean"]}
        for part, low, high in (("90% band", "p5", "p95"), ("50% band", "p25", "p75")):
            columns = zip(fan["years"], series[low], series[high], strict=True)
            rows = [{"year": year, "level": a, "top": b, "part": part} for year, a, b in columns]
            layers.append(layer(rows, "area", {"opacity": 1}, **places, y2="top"))
        for part, key, dash in (("median", "p50", [1, 0]), ("mean", "mean", [5, 3])):
            rows = [{"year": y, "level": v, "part": part} for y, v in zip(fan["years"], series[key], strict=True)]
            layers.append(layer(rows, "line", {"strokeDash": dash, "strokeWidth": 1.8}, **places))
        note = f"Each band holds that share of the simulated paths. {measure_note(run)}"
        return Drawing(f"Paths of {run.factor_name(factor)}", note, layers)

    return Chart("fan", "Price fan", draw, {"factor": list(fans)}) if fans else None
