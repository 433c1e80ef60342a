"""The model on plain arrays: decoupling, reduced form, likelihood and smoothing."""
