"""Utility solar in place of coal, oil or gas."""
