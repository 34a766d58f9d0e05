"""Amounts: the costs and cash flows of a problem, as functions of time and the factors."""
