"""Warnings about inputs that are valid but often a slip. Valuations and studies share them."""

from flexval.spec import Notice

HIGH_RATE = 0.5
HIGH_VOLATILITY = 3.0


def percent_rate(field: str, value: float | None) -> list[Notice]:
    """For a rate, yield, drift or growth."""
    return _as_percentage(field, value, "rate_looks_like_percent", HIGH_RATE)


def percent_volatility(field: str, value: float | None) -> list[Notice]:
    """For the volatility of a logarithm."""
    return _as_percentage(field, value, "volatility_looks_like_percent", HIGH_VOLATILITY)


def _as_percentage(field: str, value: float | None, code: str, threshold: float) -> list[Notice]:
    if value is None or abs(value) < threshold:
        return []
    message = (
        f"{field} is {value:g}, which means {100 * value:g}% a year. For {value:g}%, write {value / 100:g}."
    )
    return [Notice(code=code, message=message)]
