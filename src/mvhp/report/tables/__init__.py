"""The tables of a result, and their layout for print."""
