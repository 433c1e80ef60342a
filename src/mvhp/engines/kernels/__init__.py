"""The compiled code of the state-space engine. It loads numba, and so is slow to import."""
