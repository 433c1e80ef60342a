"""The summaries and their sentences."""
