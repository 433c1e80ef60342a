"""The model: a file for each part, their sum, and the sample that it is laid over."""
