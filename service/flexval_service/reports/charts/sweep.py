"""A sweep's lines, its map of decisions and its tornado."""

from typing import Any

from flexval_service.reports.charts.chart import (
    FULL,
    Chart,
    Drawing,
    action_colour,
    category_axis,
    colour,
    layer,
    marker,
    number_axis,
    span,
)
from flexval_service.reports.charts.varied import (
    decision_palette,
    decision_points,
    input_axis,
    input_title,
    output_title,
)
from flexval_service.reports.palette import BLUE, GREY, INK, ORANGE
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import compact, exact, label

Point = dict[str, Any]
_MOST_LINES = 12
_MOST_MARKS = 300
_MAP_SIDE = 60


def sweep_charts(run: RunView) -> list[Chart]:
    paths = [axis["path"] for axis in run.result["tornado"] or run.request["vary"]]
    points = [point for point in run.result["points"] if point["output"] is not None]
    if not points:
        return []
    drawn = [path for path in paths if any(path in point["inputs"] for point in points)]
    charts = [
        Chart("sweep", "The answer as an input moves", lambda input: _lines(run, points, input), {"input": drawn})
    ]
    if run.result["tornado"]:
        charts.insert(0, Chart("tornado", "What moves the answer most", lambda: _tornado(run)))
    if run.request["design"] == "grid" and len(paths) == 2:
        charts.insert(0, Chart("decisions", "Today's decision on the grid", lambda: _map(run, points, paths)))
    return charts


def _some(items: list[Any], most: int) -> list[Any]:
    """At most `most` items, evenly apart, with the first and the last."""
    if len(items) <= most:
        return items
    return [items[round(index * (len(items) - 1) / (most - 1))] for index in range(most)]


def _lines(run: RunView, points: list[Point], path: str) -> Drawing:
    field, output = run.base.at(path), run.base_output(run.summary["output"])
    lines: dict[str, list[Point]] = {}
    for point in points:
        if path in point["inputs"]:
            others = ", ".join(exact(value) for other, value in point["inputs"].items() if other != path)
            lines.setdefault(others, []).append(point)
    if run.result["tornado"] and field.value is not None and run.summary["base_output"] is not None:
        base = {"output": run.summary["base_output"], "decision": run.summary["base_decision"]}
        lines[""].append({"inputs": {path: field.value}, **base})
    kept = _some(list(lines), _MOST_LINES)
    pairs = [(name, point) for name in kept for point in _some(lines[name], _MOST_MARKS)]
    x, inputs = input_axis(field, [point["inputs"][path] for _, point in pairs])
    rows = [
        {"input": at, "output": point["output"], "decision": point["decision"], "line": name}
        for at, (name, point) in zip(inputs, pairs, strict=True)
    ]
    y = number_axis("output", output_title(output))
    layers = [decision_points(rows, x, y, 60 if len(rows) <= 70 else 24)]
    note = "Each mark is one valuation."
    if x["type"] == "quantitative" or len(lines) > 1:
        layers.insert(0, layer(rows, "line", {"color": GREY, "strokeWidth": 1.4}, x=x, y=y, detail="line"))
    if len(lines) > 1:
        ordered = sorted(rows, key=lambda row: row["input"]) if x["type"] == "quantitative" else rows
        ends, starts = _line_ends(ordered), _line_ends(ordered[::-1])
        labels, offset = (ends, {"dx": 8}) if len(ends) >= len(starts) else (starts, {"dx": -8, "dy": -10})
        layers.append(layer(labels, "text", {"align": "left", "limit": 80, **offset}, x=x, y=y, text="line"))
        others = ", ".join(other for other in points[0]["inputs"] if other != path)
        note += f" Each line is labelled with its {others}."
    if len(pairs) < sum(map(len, lines.values())):
        note += " Only some are drawn; the export has them all."
    return Drawing(f"{label(output.path[-1])} as {path} moves", note, layers)


def _line_ends(rows: list[Point]) -> list[Point]:
    """Each line's last point, where its label would not cover another's."""
    outputs = [row["output"] for row in rows]
    room, ends = (max(outputs) - min(outputs)) / 20, list[Point]()
    for end in {row["line"]: row for row in rows}.values():
        if all(abs(end["output"] - other["output"]) > room for other in ends):
            ends.append(end)
    return ends


def _map(run: RunView, points: list[Point], paths: list[str]) -> Drawing:
    palette = decision_palette(point["decision"] for point in points)
    rows = [
        {
            "x": exact(p["inputs"][paths[0]]),
            "y": exact(p["inputs"][paths[1]]),
            "text": compact(p["output"]),
            "action": palette.entry(p["decision"]),
        }
        for p in points
    ]
    across, up = (_some(list(dict.fromkeys(row[side] for row in rows)), _MAP_SIDE) for side in "xy")
    shown = [row for row in rows if row["x"] in across and row["y"] in up]
    style: dict[str, Any] = {
        "labelOverlap": "greedy",
        "labelFontSize": 11,
        "labelLimit": 110,
        "domain": False,
        "ticks": False,
    }
    x = category_axis("x", across, input_title(run.base.at(paths[0])), labelAngle=0, **style)
    y = category_axis("y", up[::-1], input_title(run.base.at(paths[1])), **style)
    for axis in (x, y):
        axis["scale"] |= {"paddingInner": 0.05, "paddingOuter": 0}
    hue = action_colour(palette, shown, symbolType="square", symbolOpacity=0.45)
    layers = [layer(shown, "rect", {"opacity": 0.45}, x=x, y=y, color=hue)]
    note = "Colour is today's best action."
    if len(across) <= 13 and len(up) <= 16:
        layers.append(layer(shown, "text", x=x, y=y, text="text"))
        note += f" In each cell: {output_title(run.base_output(run.summary['output']))}."
    if len(shown) < len(rows):
        note += " Only some points are drawn; the export has them all."
    return Drawing(
        "Today's decision on the grid",
        note,
        layers,
        FULL,
        min(max(34 * len(up), 240), 340),
        110 + 54 * min(max(len(across), 6), 13),
    )


def _tornado(run: RunView) -> Drawing:
    base, bars = run.summary["base_output"], run.result["tornado"]
    names = [bar["path"] + (" ◆" if bar["flips"] else "") for bar in bars]
    sides = {"lower than the base": ORANGE, "higher than the base": BLUE}
    rows = [
        {
            "name": name,
            "base": bar["lowest"] if base is None else base,
            "output": bar[end],
            "side": side,
            "text": exact(bar[f"input_at_{end}"]),
        }
        for name, bar in zip(names, bars, strict=True)
        for end, side in zip(("lowest", "highest"), sides, strict=True)
    ]
    outputs = [row["output"] for row in rows]
    x = number_axis(
        "output",
        output_title(run.base_output(run.summary["output"])),
        span(min(outputs), max(outputs), margin=0.14),
        grid=True,
    )
    y = category_axis("name", names, labelLimit=260)
    hue = colour("side", {"domain": list(sides), "range": list(sides.values())}, offset=20)
    layers = [layer(rows, "bar", x=x, x2="base", y=y, color=hue)]
    for ends, align, gap in ((rows[::2], "right", -5), (rows[1::2], "left", 5)):
        layers.append(
            layer(ends, "text", {"align": align, "dx": gap, "limit": 90, "color": INK}, x=x, y=y, text="text")
        )
    if base is not None:
        layers += marker("x", base, f"base {compact(base)}")
    note = "One input moves at a time; the number at each end is the input's value there."
    if any(bar["flips"] for bar in bars):
        note += " ◆ marks an input that can change today's decision."
    return Drawing("What moves the answer most", note, layers, FULL, 38 * len(bars) + 10, 520)
