"""Numerical tools on plain arrays: transforms, the decoupling, and the classic filters."""
