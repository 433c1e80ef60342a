"""All parts' parameters as one vector, and the model that any such vector makes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mvhp.core.arrays import Array, Indices, Mask
from mvhp.model.parameters import Transform, Values
from mvhp.model.parts import Parts


class ParameterSpace:
    """The vector is a table with a row for each series, row by row, and then the shared entries."""

    def __init__(self, transforms: Sequence[Transform], size: int) -> None:
        self.transforms = tuple(transforms)
        self.size = size
        parameters = [parameter for each in transforms for parameter in each.parameters()]
        by_series = [parameter for parameter in parameters if not parameter.is_shared]
        self.width = sum(parameter.start.size for parameter in by_series) // size
        self.by_series = [parameter.name for parameter in by_series]

        # Each parameter's places in the vector, in its own shape.
        self.places: dict[str, Indices] = {}
        table = np.arange(size * self.width).reshape(size, self.width)
        column = 0
        length = table.size
        for name, start, _, is_shared in parameters:
            if is_shared:
                self.places[name] = length + np.arange(start.size).reshape(start.shape)
                length += start.size
            else:
                count = start.size // size
                self.places[name] = table[:, column : column + count].reshape(start.shape)
                column += count

        self.start = np.zeros(length)
        self.free: Mask = np.zeros(length, bool)
        for parameter in parameters:
            self.start[self.places[parameter.name]] = parameter.start
            self.free[self.places[parameter.name]] = parameter.free

    def values(self, vector: Array) -> dict[str, Array]:
        """Return a vector's parameters by name."""
        return {name: vector[places] for name, places in self.places.items()}

    def vector(self, values: Mapping[str, Array | float], rest: Array | None = None) -> Array:
        """Return the vector of these values. The other entries are as in ``rest``, or zero."""
        vector = np.zeros(len(self.start)) if rest is None else rest.copy()
        for name, value in values.items():
            vector[self.places[name]] = value
        return vector

    def parts(self, values: Values) -> Parts:
        """Return the model at these values."""
        fields: dict[str, Any] = {}
        for transform in self.transforms:
            fields |= transform.fields(values)
        return Parts.of(**fields)

    def gradient(self, values: Values, by_field: Values) -> Array:
        """Return a function's gradient in the vector, given that in the model's fields."""
        gradient = np.zeros(len(self.start))
        for transform in self.transforms:
            for name, by_parameter in transform.gradient(values, by_field).items():
                gradient[self.places[name]] = by_parameter
        return gradient
