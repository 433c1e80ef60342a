"""Bytes to a grid of cells to a panel; and tables and models back to bytes."""
