import math

import pytest

import flexval

ROUNDING = 1e-10  # The same sums in another order.
STANDARD, PUBLISHED = "wind-farm/standard", "wind-farm/published"
ENERGY, COSTS, INVESTMENT = 3 * 1_480_000, 30_600_000, 520_000_000


@pytest.mark.parametrize(("volatility", "first"), [(0.096, 2), (0.046047, 5), (0.256988, 8)])
def test_published_tables(study, printed, volatility, first):
    # Published: tables 2 to 10. They print two decimals, from prices that were already rounded to two.
    lattices = study(PUBLISHED, {"price_volatility": volatility}).lattices
    assert lattices.value == printed("wind-farm", f"table {first}", 0.012, unit=1e7)
    assert lattices.static_value == printed("wind-farm", f"table {first + 1}", 0.012, unit=1e7)
    assert lattices.factors["price"] == printed("wind-farm", f"table {first + 2}", 0.012)


def test_published_closes_where_the_last_margin_is_zero(study):
    # Independent: costs and depreciation over energy. The edge is halved down to 1e-7.
    (closing,) = study(PUBLISHED).closing_prices
    assert (closing.year, closing.node_price_per_kwh) == (10, pytest.approx(11.2))
    assert closing.price_per_kwh == pytest.approx((COSTS + INVESTMENT / 20) / ENERGY, rel=1e-7)


def test_standard_value(study):
    # Independent: a separate backward induction, printed to the yen.
    result = study(STANDARD)
    assert result.summary.value == pytest.approx(-54_245_323, abs=1)
    assert result.summary.decision == "reject"
    assert result.lattices.value[0] == [result.summary.value]


@pytest.mark.parametrize("rate", [0.05, 0.0, -0.01])
@pytest.mark.parametrize("salvage", [0, 3e7, -3e7])
def test_a_certain_price_gives_the_best_closing_year(study, rate, salvage):
    # Independent: the NPV of each closing year, summed directly.
    changes = {"price_volatility": 0, "price_drift": -0.04, "rate.value": rate, "salvage": salvage}
    summary = study(STANDARD, changes | {"repairs": {"events_per_year": 0.5, "cost_each": 2e6}}).summary
    flows = [(11.2 * math.exp(-0.04 * t) * ENERGY - COSTS - 1e6) / (1 + rate) ** t for t in range(20)]
    plans = [sum(flows[:year]) + salvage / (1 + rate) ** year - INVESTMENT for year in range(21)]
    assert (summary.value, summary.static_value) == pytest.approx((max(plans), plans[20]), rel=ROUNDING)


def test_agrees_with_a_plain_switch(study):
    plain = flexval.value(
        {
            "process": {"type": "gbm", "initial": 11.2, "volatility": 0.25, "drift": 0.0},
            "payoff": {
                "type": "switch",
                "modes": {"on": {"cash_flow": f"{ENERGY} * x - {COSTS}", "terminal_value": 1e7}, "off": {}},
                "initial_mode": "on",
                "transitions": [{"from": "on", "to": "off", "name": "close", "cost": -1e7}],
            },
            "horizon": {"years": 20, "steps": 20},
            "rate": {"value": 0.01575},
        }
    )
    result = study(STANDARD, {"price_volatility": 0.25, "price_drift": 0, "salvage": 1e7})
    assert result.summary.value == pytest.approx(plain.summary.value - INVESTMENT, rel=ROUNDING)
    assert result.exercise_map == plain.exercise_map


def test_closing_prices_divide_the_nodes_and_are_where_the_farm_is_worth_nothing(study):
    result = study(STANDARD)
    for closing, prices, actions in zip(
        result.closing_prices, result.lattices.factors["price"], result.exercise_map, strict=False
    ):
        assert actions == ["close" if price < closing.price_per_kwh else "wait" for price in prices]
    edge = result.closing_prices[8].price_per_kwh
    left = {"years": 12, "investment_per_turbine": 0}
    assert study(STANDARD, left | {"price_per_kwh": edge * 0.9999}).summary.value == 0
    assert study(STANDARD, left | {"price_per_kwh": edge * 1.0001}).summary.value > 0


def test_a_farm_without_costs_never_closes(study):
    result = study(STANDARD, {"fixed_cost_per_year": 0, "cost_per_turbine_per_year": 0})
    assert {closing.price_per_kwh for closing in result.closing_prices} == {None}
    assert result.summary.decision == "invest"


def test_published_needs_a_depreciation_period(refused):
    assert refused(PUBLISHED, {"depreciation_years": None}) == "depreciation_years"
