"""The sentences that open a report, for every kind and status of run."""

from collections.abc import Callable
from typing import Any, NamedTuple

from flexval_service.reports.decision import decision_of
from flexval_service.reports.triggers import trigger_sentence
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, count, exact, listing, percent

_PROCESSES = {
    "gbm": "geometric Brownian motion",
    "mean_reverting": "mean reversion",
    "log_mean_reverting": "log mean reversion",
}


class Opening(NamedTuple):
    verdict: str
    reason: str
    trigger: str = ""


def opening_of(run: RunView) -> Opening:
    if not run.result:
        return _without_result(run.document)
    if run.is_valuation:
        return Opening(*decision_of(run), trigger_sentence(run))
    return _OPENINGS.get(run.kind, lambda _: Opening("Finished.", "The figures follow."))(run)


def _without_result(document: dict[str, Any]) -> Opening:
    return {
        "queued": Opening("Queued.", "This run has not started, so there is no result yet."),
        "running": Opening("Running.", f"This run is {percent(document['progress'])} done; there is no result yet."),
        "cancelled": Opening("Cancelled.", "This run was stopped before it had a result."),
        "failed": Opening("Failed.", "This run has no result.", (document["error"] or {}).get("detail", "")),
    }[document["status"]]


def _tally(decisions: dict[str, int], noun: str) -> str:
    total = sum(decisions.values())
    if len(decisions) == 1:
        return f"The decision is “{next(iter(decisions))}” in {'every' if total > 1 else 'the one'} {noun} valued."
    parts = [f"“{name}” in {number:,}" for name, number in sorted(decisions.items(), key=lambda pair: -pair[1])]
    parts = parts if len(parts) <= 4 else [*parts[:3], "something else in the rest"]
    return f"Of {count(total, noun)} valued, the decision is {listing(parts)}."


def _range(name: str, lowest: float, highest: float) -> str:
    if amount(lowest) == amount(highest):
        return f"The {name} is {amount(lowest)}."
    return f"The {name} runs from {amount(lowest)} to {amount(highest)}."


def _refused(number: int, noun: str) -> str:
    return f" {count(number, noun)} could not be valued." if number else ""


def _batch(run: RunView) -> Opening:
    if not run.summary["succeeded"]:
        return Opening("No row could be valued.", "Each row has its own error.")
    reason = _range("value", *run.digest.extent) + _refused(run.summary["failed"], "row")
    return Opening(_tally(run.digest.decisions, "row"), reason)


def _sweep(run: RunView) -> Opening:
    summary, bars, flips = run.summary, run.result["tornado"], run.result["flips"]
    output = summary["output"].replace("_", " ")
    reason = f"The {output} does not apply at any point."
    if summary["lowest"] is not None:
        reason = _range(output, summary["lowest"], summary["highest"])
    reason += _refused(summary["refused"], "case")
    trigger = ""
    if flips:
        flip = flips[0]
        (before, after), (low, high) = flip["decisions"], map(exact, flip["between"])
        given = [f"{path} at {exact(value)}" for path, value in flip["given"].items()]
        trigger = f"The decision turns from “{before}” to “{after}” as {flip['path']} goes from {low} to {high}"
        trigger += f", with {listing(given)}." if given else "."
        trigger += f" That is one of {len(flips):,} such places." if len(flips) > 1 else ""
    if bars and bars[0]["swing"] > 0:
        widest = bars[0]
        ends = f"from {amount(widest['lowest'])} to {amount(widest['highest'])}"
        base = f"The base decision is “{summary['base_decision']}”."
        rest = base if flips else f"{base} No value tried changes it."
        return Opening(
            f"{widest['path']} moves the {output} most, {ends}.", rest + _refused(summary["refused"], "case"), trigger
        )
    return Opening(_tally(summary["decisions"], "case"), reason, trigger)


def _break_even(run: RunView) -> Opening:
    searches = run.result["searches"]
    first, *rest = sorted(searches, key=lambda search: not search["found"])
    others = " ".join(search["message"] for search in rest)
    if not first["found"]:
        return Opening("No break-even in range.", first["message"], others)
    crossing, base = first["crossings"][0], run.base.at(first["path"]).value
    turn = f"The decision turns there from “{crossing['below']}” to “{crossing['above']}”."
    if (target := run.summary["target"]) is not None:
        output = run.summary["output"].replace("_", " ")
        turn = f"The {output} {'reaches' if crossing['exact'] else 'jumps past'} {exact(target)} there."
    if len(first["crossings"]) > 1:
        turn += f" It is the lowest of {len(first['crossings'])} in the range."
    turn += "" if base is None else f" The base has {exact(base)}."
    return Opening(f"Break-even: {first['path']} at {amount(first['input'])}.", turn, others)


def _fit(process: dict[str, Any], estimates: dict[str, Any]) -> str:
    level = process["volatility"]
    volatility = f"{amount(level)} price units" if process["type"] == "mean_reverting" else percent(level)
    words = f"a yearly volatility of {volatility}"
    if estimates["half_life"] is not None:
        words += (
            f", reverting to {amount(process['mean'])} with a half-life of {amount(estimates['half_life'], 3)} years"
        )
    return words


def _calibration(run: RunView) -> Opening:
    summary, process, factors = run.summary, run.result["process"], run.result["factors"]
    dates = f" from {summary['first']} to {summary['last']}" if summary["first"] else ""
    sample = f"{count(summary['observations'], 'price')}{dates}"
    if process["type"] == "correlated":
        fits = [f"“{name}” has {_fit(one, factors[name])}." for name, one in process["factors"].items()]
        pairs = [f"{amount(p['value'], 2)} between “{'” and “'.join(p['between'])}”" for p in process["correlations"]]
        correlations = f"The correlation is {listing(pairs)}." if len(pairs) <= 3 else ""
        return Opening(f"{len(fits)} series fitted together, on {sample}.", " ".join(fits[:3]), correlations)
    best, name = summary["best_fit"], _PROCESSES[process["type"]]
    comparison = f"Of the processes compared, {_PROCESSES[best]} fits best." if best else ""
    fit = _fit(process, next(iter(factors.values())))
    return Opening(f"Fitted as {name}.", f"The {sample} give {fit}.", comparison)


_OPENINGS: dict[str, Callable[[RunView], Opening]] = {
    "batch": _batch,
    "sweep": _sweep,
    "break-even": _break_even,
    "calibration": _calibration,
}
