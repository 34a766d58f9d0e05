"""Building a gas plant now or later."""
