"""Backward induction on binomial and trinomial lattices of one or two factors."""
