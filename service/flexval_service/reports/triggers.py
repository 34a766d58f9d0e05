"""The levels that would prompt an action, in words."""

from typing import Any

from flexval_service.reports.view import RunView
from flexval_service.reports.wording import amount, listing, when

Region = dict[str, Any]
_MOST_ACTIONS = 3


def trigger_sentence(run: RunView) -> str:
    """Each action's first trigger from the initial mode; or, if today's decision is to act, today's."""
    own = [region for region in run.result.get("boundary", ()) if region["mode"] == run.initial_mode]
    own = run.exact_triggers or own
    decision = run.summary["decision"]
    if decision in run.actions:
        holding = [r for r in own if r["year"] == 0 and r["action"] == decision and _is_trigger(r)]
        # A decision can hold in two separate ranges, and only the one around today's level is meant.
        holding = [r for r in holding if r["lower"] <= run.today[r["factor"]] <= r["upper"]]
        return f"The decision holds while {_condition(run, _typical(run, holding))}." if holding else ""
    if not own:
        # The boundary leaves out remote levels, where an action may still be taken.
        never = run.actions and not any(row["cumulative"] for row in run.result["timing"])
        return "No action is worth taking at any level or date that was examined." if never else ""
    clauses = []
    for action in dict.fromkeys(region["action"] for region in own):
        if triggers := [r for r in own if r["action"] == action and _is_trigger(r)]:
            year = min(region["year"] for region in triggers)
            first = _typical(run, [region for region in triggers if region["year"] == year])
            verb = "were" if year == 0 else "is"
            clauses.append(f"{action.replace('_', ' ')} {when(year)} if {_condition(run, first, verb)}")
    if not clauses:
        return ""
    lead = "First trigger" if len(clauses) == 1 else "First triggers"
    if decision in ("reject", "decline"):
        lead += ", were it to go ahead"
    return f"{lead}: {'; '.join(clauses[:_MOST_ACTIONS])}.{_levels_today(run)}"


def _is_trigger(region: Region) -> bool:
    return not (region["open_below"] and region["open_above"])


def _typical(run: RunView, regions: list[Region]) -> Region:
    """The region nearest to today's levels."""

    def distance(region: Region) -> tuple[float, float]:
        held = sum(abs(level - run.today.get(name, level)) for name, level in region["given"].items())
        now = run.today.get(region["factor"], 0)
        return held, max(region["lower"] - now, now - region["upper"], 0)

    return min(regions, key=distance)


def _condition(run: RunView, region: Region, verb: str = "is") -> str:
    lower, upper = amount(region["lower"]), amount(region["upper"])
    if region["open_above"]:
        level = f"{lower} or more"
    elif region["open_below"]:
        level = f"{upper} or less"
    else:
        level = f"about {lower}" if lower == upper else f"between {lower} and {upper}"
    held = [f"{run.factor_name(name)} at {amount(at)}" for name, at in region["given"].items()]
    others = f", with {listing(held) if len(held) <= 2 else 'the other factors at their medians'}" if held else ""
    return f"{run.factor_name(region['factor'])} {verb} {level}{others}"


def _levels_today(run: RunView) -> str:
    levels = [f"{run.factor_name(name)} is {amount(level)}" for name, level in run.today.items()]
    return f" Today {listing(levels)}." if 0 < len(levels) <= 2 else ""
