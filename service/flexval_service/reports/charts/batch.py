"""A batch's values: their spread, and how they move with each input."""

from itertools import pairwise

import numpy as np

from flexval_service.reports.charts.chart import FULL, Chart, Drawing, action_colour, layer, number_axis, span
from flexval_service.reports.charts.varied import decision_palette, decision_points, input_axis, output_title
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import count

_BINS = 40
_SPREAD = "Value across the rows"


def batch_charts(run: RunView) -> list[Chart]:
    if not run.summary["succeeded"]:
        return []
    charts = [Chart("distribution", _SPREAD, lambda: _spread(run))]
    if paths := run.request["columns"]:
        charts.append(Chart("scatter", "Value against an input", lambda input: _scatter(run, input), {"input": paths}))
    return charts


def _spread(run: RunView) -> Drawing:
    digest = run.digest
    palette, scale = decision_palette(digest.values), span(*digest.extent)
    edges = np.linspace(scale["domain"][0], scale["domain"][1], _BINS + 1)
    below, rows = np.zeros(_BINS, dtype=int), []
    for decision, values in digest.values.items():
        above = below + np.histogram(np.frombuffer(values), edges)[0]
        rows += [
            {"start": start, "end": end, "bottom": bottom, "top": top, "action": palette.entry(decision)}
            for (start, end), bottom, top in zip(pairwise(edges.tolist()), below.tolist(), above.tolist(), strict=True)
            if top > bottom
        ]
        below = above
    x = number_axis("start", output_title(run.base_output("value")), scale)
    y = number_axis("bottom", "Rows (count)", {"zero": True}, tickMinStep=1)
    hue = action_colour(palette, rows, title="Today's decision", titleOrient="left")
    mark = layer(rows, "rect", {"stroke": "white", "strokeWidth": 0.6}, x=x, x2="end", y=y, y2="top", color=hue)
    return Drawing(_SPREAD, "How many rows come out at each value.", [mark], FULL, 200)


def _scatter(run: RunView, path: str) -> Drawing:
    field, sample = run.base.at(path), run.digest.sample
    given = [(row.overrides.get(path, field.value), row.summary or {}) for row in sample]
    # A row that leaves a number out has no place on its axis.
    placed = [pair for pair in given if pair[0] is not None] or given
    x, inputs = input_axis(field, [value for value, _ in placed])
    rows = [
        {"input": at, "output": summary["value"], "decision": summary["decision"]}
        for at, (_, summary) in zip(inputs, placed, strict=True)
    ]
    y = number_axis("output", output_title(run.base_output("value")))
    total = run.summary["succeeded"]
    note = (
        "Each mark is one row."
        if len(rows) == total
        else f"The marks are {len(rows):,} of {count(total, 'valued row')}."
    )
    points = decision_points(rows, x, y, 70 if len(rows) <= 70 else 20)
    return Drawing(f"Value against {path}", f"{note} Other inputs may differ between them.", [points])
