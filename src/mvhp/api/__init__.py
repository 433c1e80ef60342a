"""The public functions and their results: the labelled world."""
