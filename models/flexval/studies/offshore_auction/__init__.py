"""A bid for a feed-in tariff, with the right to walk away."""
