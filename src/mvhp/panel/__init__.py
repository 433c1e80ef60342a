"""Frames and arrays in, checked arrays and their labels out, and back again."""
