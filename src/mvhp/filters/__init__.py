"""The classic filters and the dating of turning points, which know nothing of the model."""
