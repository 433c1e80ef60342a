"""Backtests, comparisons of methods, and one run against another."""
