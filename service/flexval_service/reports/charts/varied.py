"""What the charts of sweeps, break-evens and batches share: a figure against an input."""

from collections.abc import Iterable, Sequence
from typing import Any

from flexval_service.reports.charts.chart import Spec, action_colour, category_axis, layer, number_axis
from flexval_service.reports.fields import Field
from flexval_service.reports.palette import Palette
from flexval_service.reports.wording import exact, is_number, label

_SYMBOLS = ("circle", "diamond", "square", "triangle-up", "cross", "triangle-down", "triangle-right")


def _with_unit(name: str, field: Field) -> str:
    return f"{name} ({field.unit})" if field.unit else name


def input_title(field: Field) -> str:
    return _with_unit(field.name, field)


def output_title(field: Field) -> str:
    return _with_unit(label(field.name) if len(field.path) == 1 else field.name, field)


def input_axis(field: Field, values: Sequence[Any]) -> tuple[Spec, list[Any]]:
    """The axis for rows' `input`, and `values` as those rows must hold them. An input need not be a number."""
    if all(map(is_number, values)):
        return number_axis("input", input_title(field), {"nice": False, "padding": 12}), list(values)
    names = ["(left out)" if value is None else exact(value) for value in values]
    order = list(dict.fromkeys(names))
    style = {"labelAngle": 0 if len(order) <= 5 else -40, "labelLimit": 120, "labelOverlap": "greedy"}
    return category_axis("input", order, input_title(field), **style), names


def decision_palette(decisions: Iterable[str]) -> Palette:
    return Palette(sorted(set(decisions)))


def decision_points(rows: Sequence[dict[str, Any]], x: Spec, y: Spec, size: int = 70) -> Spec:
    """Rows' `decision` sets both the colour and the shape."""
    palette = decision_palette(row["decision"] for row in rows)
    points = [row | {"action": palette.entry(row["decision"])} for row in rows]
    hue = action_colour(palette, points, title="Today's decision", titleOrient="left")
    domain = hue["scale"]["domain"]
    symbols = [_SYMBOLS[index % len(_SYMBOLS)] for index in range(len(domain))]
    shape = {**hue, "scale": {"domain": domain, "range": symbols}}
    return layer(points, "point", {"filled": True, "size": size, "opacity": 0.95}, x=x, y=y, fill=hue, shape=shape)
