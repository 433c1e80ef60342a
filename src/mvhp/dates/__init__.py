"""Time labels: their spellings, and the calendar that they lie on."""
