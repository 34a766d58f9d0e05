"""Least-squares Monte Carlo: a policy is fitted on one set of paths and valued on another."""
