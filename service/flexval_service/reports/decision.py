"""A valuation's or a study's decision in plain words.

Each sentence says what `value` and `static_value` mean for its payoff, and claims nothing that the
summary does not hold: a deadline can make flexibility worth less than none, and a right can be worthless.
"""

from collections.abc import Callable
from typing import Any

from flexval.results import WAIT
from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, is_number, listing, percent

Sentences = tuple[str, str]
"""The verdict, and the figures behind it."""


def decision_of(run: RunView) -> Sentences:
    figures = {name: amount(value) if is_number(value) else value for name, value in run.summary.items()}
    verdict, reason = _WORDINGS.get(run.payoff.get("type", run.kind), _any)(run, figures)
    return "Do nothing." if verdict == "Wait." and not _decides_later(run) else verdict, reason


def _decides_later(run: RunView) -> bool:
    """`wait` is the action for doing nothing, even when there is no later date to wait for."""
    return any(row["year"] > 0 for row in run.result.get("timing", ()))


def _any(run: RunView, f: dict[str, Any]) -> Sentences:
    verdict = "Wait." if f["decision"] == WAIT else f"Today's decision: {f['decision']}."
    return verdict, f"It is worth {f['value']} with the flexibility and {f['static_value']} without."


def _once(verb: str, doing: str) -> Callable[[RunView, dict[str, Any]], Sentences]:
    def wording(run: RunView, f: dict[str, Any]) -> Sentences:
        if f["decision"] != WAIT:
            later = "waiting would be worth less" if _decides_later(run) else "there is no later chance"
            return f"{verb} now.", f"{doing} is worth {f['value']}, and {later}."
        if not _decides_later(run):
            return f"Do not {verb.lower()}.", f"{doing} now is worth {f['static_value']}, and there is no later chance."
        dates = run.request.get("horizon", {}).get("decision_years") or [0]
        now = f"{doing} now is" if min(dates) == 0 else f"{doing} is not open today, but would be"
        return "Wait.", f"{now} worth {f['static_value']}; keeping the right is worth {f['value']}."

    return wording


def _holding(run: RunView, f: dict[str, Any]) -> Sentences:
    as_it_stands = f"{f['static_value']} as it stands"
    if f["decision"] == WAIT:
        rights = listing(run.actions, "or") or "change it"
        return "Wait.", f"The project is worth {as_it_stands}, and {f['value']} with the right to {rights}."
    return f"{f['decision'].capitalize()} now.", f"That is worth {f['value']}, against {as_it_stands}."


def _staged(run: RunView, f: dict[str, Any]) -> Sentences:
    verdict = {WAIT: "Wait: no stage is due today.", "invest": "Pay today's stage.", "abandon": "Abandon now."}
    committing = f"Committing to every stage is worth {f['static_value']}"
    return verdict[f["decision"]], f"{committing}; deciding stage by stage is worth {f['value']}."


def _switch(run: RunView, f: dict[str, Any]) -> Sentences:
    decision = f["decision"]
    verdict = f"Switch to “{decision}” now." if decision in run.payoff["modes"] else f"Act now: {decision}."
    plan = "the best plan that meets the deadline" if run.payoff.get("deadline") else "switching at the best times"
    staying = f"Staying in mode “{run.initial_mode}” for good is worth {f['static_value']}"
    switching = f"{plan} is worth {f['value']}" if run.actions else "there is no transition to make"
    return "Wait." if decision == WAIT else verdict, f"{staying}; {switching}."


def _wind_farm(run: RunView, f: dict[str, Any]) -> Sentences:
    verdict = "Invest." if f["decision"] == "invest" else "Do not invest."
    if run.request["convention"] == "published":
        basis = "By the paper's method, which counts only the final year's margin, the farm"
        return verdict, f"{basis} is worth {f['value']} with the right to close and {f['static_value']} without."
    worth = f"{f['value']} with the right to close and {f['static_value']} without"
    return verdict, f"Net of the investment of {f['investment']}, the farm is worth {worth}."


def _solar(run: RunView, f: dict[str, Any]) -> Sentences:
    fuel = run.summary["fuels"][f["fuel"]]
    verdict = "Wait." if f["decision"] == WAIT else "Install now."
    ranking = f" Best to replace first: {', then '.join(f['ranking'])}." if len(f["ranking"]) > 1 else ""
    return verdict, (
        f"In place of {f['fuel']}, installing solar now is worth {amount(fuel['install_now_value'])}, never "
        f"installing {f['static_value']}, and installing at the best time {f['value']}.{ranking}"
    )


def _home_battery(run: RunView, f: dict[str, Any]) -> Sentences:
    return "Wait." if f["decision"] == WAIT else "Install now.", (
        f"The savings are worth {f['install_now_value']} with a battery bought now, {f['static_value']} "
        f"with none, and {f['value']} with the choice of when to buy."
    )


def _offshore(run: RunView, f: dict[str, Any]) -> Sentences:
    bid, breaking_even = f["bid_price_per_kwh"], f"The bid that breaks even is {f['break_even_bid_per_kwh']}."
    if f["decision"] != "bid":
        return "Do not bid.", f"Winning at {bid} per kWh would be worth {f['project_value']}. {breaking_even}"
    chance = percent(run.summary["win_probability"])
    return f"Bid {bid} per kWh.", f"Winning is worth {f['value']}, and its chance is {chance}. {breaking_even}"


def _gas_plant(run: RunView, f: dict[str, Any]) -> Sentences:
    return _once("Build", "Building")(run, f | {"value": f"{f['value']} per kW"})


_WORDINGS: dict[str, Callable[[RunView, dict[str, Any]], Sentences]] = {
    "defer": _once("Invest", "Investing"),
    "option": _once("Exercise", "Exercising"),
    **dict.fromkeys(("abandon", "expand", "contract", "choose"), _holding),
    "staged": _staged,
    "switch": _switch,
    "wind-farm": _wind_farm,
    "solar-for-thermal": _solar,
    "home-battery": _home_battery,
    "offshore-auction": _offshore,
    "gas-plant": _gas_plant,
}
