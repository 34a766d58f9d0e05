import math

import pytest

import flexval

ROUNDING = 1e-10  # The same sums in another order.
STANDARD, PUBLISHED, HOUSEHOLD = (f"home-battery/{name}" for name in ("standard", "published", "household"))
PLAIN_HOME = {
    "irradiation": 0,
    "panel_kw": 1,
    "temperature_factor": 1,
    "inverter_efficiency": 1,
    "loss_factor": 1,
    "use_kwh_per_month": 100,
    "day_share": 0.5,
    "price_per_kwh": 1,
    "export_multiple": 2,
    "day_multiple": 1.3,
    "night_multiple": 0.4,
    "stored_kwh_per_month": 80,
    "round_trip_efficiency": 0.8,
}


def test_published_figures(study, printed):
    # Published: figures J, K and L, which print seven digits.
    result = study(PUBLISHED)
    assert result.lattices.static_value == printed("home-battery", "figure J", 1)
    assert result.modes["with_battery"].value == printed("home-battery", "figure K", 1)
    assert result.lattices.value == printed("home-battery", "figure L", 1)
    assert result.exercise_map[4:6] == [["install"] * 4 + ["wait"], ["wait"] * 6]


def test_household_lands_on_table_5(study):
    # Published: table 5. The paper does not say how it draws, so 2% allows for our reading of it.
    found = study("home-battery/household-published").household
    figures = [found.without_battery.mean, found.with_battery.mean, found.without_battery.sd, found.with_battery.sd]
    assert figures == pytest.approx([155_042, 185_589, 11_637.32, 13_502.19], rel=0.02)


def test_agrees_with_a_plain_switch(study):
    streams = {"a": (155_042, 0.0751), "b": (185_589, 0.0728)}
    plain = flexval.value(
        {
            "process": {
                "type": "correlated",
                "factors": {k: {"type": "gbm", "initial": x, "volatility": v} for k, (x, v) in streams.items()},
                "correlations": [{"between": ["a", "b"], "value": 0.5}],
            },
            "payoff": {
                "type": "switch",
                "modes": {name: {"cash_flow": name, "terminal_value": name} for name in streams},
                "initial_mode": "a",
                "transitions": [{"from": "a", "to": "b", "name": "install", "cost": "4e5 * exp(-0.095 * t)"}],
            },
            "horizon": {"years": 10, "steps": 10},
            "rate": {"value": 0.0144},
        }
    )
    path = {"initial": 4e5, "log_drift": -0.1, "volatility": 0.1}
    result = study(STANDARD, {"correlation": 0.5, "battery_price": path})
    assert result.summary.value == pytest.approx(plain.summary.value, rel=ROUNDING)
    assert result.summary.decision == "wait"
    assert result.exercise_map == plain.exercise_map


@pytest.mark.parametrize("name", [STANDARD, PUBLISHED])
@pytest.mark.parametrize("rate", [0.03, 0.0, -0.01])
def test_certain_savings_give_the_best_installation_year(study, name, rate):
    # Independent: the NPV of each installation year. published keeps a volatility of 1e-9 to tell nodes apart.
    changes = {"savings.without_battery.volatility": 0, "savings.with_battery.volatility": 0}
    changes |= {"rate.value": rate, "savings_drift": 0, "battery_price": "400000 * 0.7 ** t"}
    summary = study(name, changes).summary

    def npv(year):
        flows = [(155_042 if t < year else 185_589) - (t == year) * 4e5 * 0.7**t for t in range(11)]
        return sum(flow / (1 + rate) ** t for t, flow in enumerate(flows))

    expected = max(map(npv, range(12))), npv(11), npv(0)
    assert (summary.value, summary.static_value, summary.install_now_value) == pytest.approx(expected, rel=1e-8)


def test_published_is_the_plain_lattice_when_the_streams_move_alike(study):
    changes = {"savings.with_battery.volatility": 0.08, "battery_price": "5e5 * 0.8 ** t", "years": 30}
    shared = study(PUBLISHED, changes).summary
    exact = study(PUBLISHED, changes | {"convention": "standard", "correlation": 1}).summary
    assert shared.decision == "wait"
    assert shared.value == pytest.approx(exact.value, rel=ROUNDING)


@pytest.mark.parametrize(
    ("changes", "battery"),
    [
        ({}, 50 * (1.3 - 0.4 / 0.8)),
        ({"household.stored_kwh_per_month": 20}, 20 * (1.3 - 0.4 / 0.8)),
        ({"household.round_trip_efficiency": 0.25}, 0),
    ],
)
def test_the_standard_battery_charges_only_what_it_displaces(study, changes, battery):
    # Independent, by hand: with no sun, a month buys 50 kWh by day and 50 by night.
    result = study(HOUSEHOLD, {"household": PLAIN_HOME} | changes)
    tariff = 100 - 50 * 1.3 - 50 * 0.4
    assert result.summary.tariff_gain_per_year == pytest.approx(12 * tariff)
    assert result.summary.battery_gain_per_year == pytest.approx(12 * battery)
    assert result.household.with_battery.mean == pytest.approx(12 * (tariff + battery))


def test_the_published_battery_charges_what_it_never_uses(study):
    # Independent, by hand: 365 kWh of sun a year, all used by day, leaves 235 to buy.
    result = study(HOUSEHOLD, {"household": PLAIN_HOME | {"irradiation": 1}, "convention": "published"})
    assert result.household.without_battery.mean == pytest.approx(365)
    assert result.summary.battery_gain_per_year == pytest.approx(235 * 1.3 - 12 * 80 * 0.4)


def test_a_tariff_that_needs_no_battery_leaves_nothing_to_buy_one_for(study):
    tied, free = study(HOUSEHOLD), study(HOUSEHOLD, {"household.tariff_needs_battery": False})
    assert (tied.summary.decision, free.summary.decision) == ("install", "wait")
    assert "gain_is_the_tariff" in [warning.code for warning in tied.warnings]
    gain = free.household.with_battery.mean - free.household.without_battery.mean
    assert gain == pytest.approx(tied.summary.battery_gain_per_year)


@pytest.mark.parametrize(
    ("price", "mean", "sd"),
    [
        ({"type": "uniform", "low": 1, "high": 3}, 2, 2 / math.sqrt(12)),
        ({"type": "uniform", "low": 1, "high": 3, "each_month": True}, 2, 2 / 12),
        ([{"type": "normal", "mean": 4, "sd": 0.5}] * 12, 4, 0.5 / math.sqrt(12)),
        ({"type": "triangular", "low": 0, "mode": 0, "high": 3}, 1, math.sqrt(0.5)),
    ],
)
def test_distributions(study, price, mean, sd):
    # Independent: savings are 660 kWh times the year's mean price. Four standard errors each.
    found = study(HOUSEHOLD, {"household": PLAIN_HOME | {"price_per_kwh": price}}).household.with_battery
    assert found.mean == pytest.approx(660 * mean, abs=4 * found.standard_error)
    assert found.sd == pytest.approx(660 * sd, rel=4 / 40_000**0.5)


def test_the_household_s_correlation_is_used_unless_one_is_given(study):
    dear = {"battery_price.initial": 600_000}
    measured = study(HOUSEHOLD, dear)
    same = study(HOUSEHOLD, dear | {"correlation": measured.household.correlation})
    assert measured.summary.value == same.summary.value < study(HOUSEHOLD, dear | {"correlation": 0}).summary.value


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [
        (STANDARD, "correlation", None),
        (STANDARD, "savings", None),
        (STANDARD, "battery_price", "1e5 / (t - 3)"),
        (STANDARD, "battery_price", "1e5 * year"),
        (PUBLISHED, "savings.without_battery.per_year", 0),
        (HOUSEHOLD, "battery_price.initial", -1),
        (HOUSEHOLD, "household.round_trip_efficiency", None),
        (HOUSEHOLD, "household.day_share", 35),
        (HOUSEHOLD, "household.irradiation", [4] * 11),
        (HOUSEHOLD, "household.irradiation.3.high", 1),
        (HOUSEHOLD, "household.price_per_kwh.type", "gamma"),
    ],
)
def test_refusals(refused, name, field, value):
    assert refused(name, {field: value}) == field
