"""Adding a battery to rooftop solar."""
