"""Standard errors, the bootstrap, the rank test and diagnostics, on plain arrays."""
