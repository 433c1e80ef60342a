"""The quantities that get a standard error, as functions of a model."""

from typing import NamedTuple

import numpy as np

from mvhp.core.arrays import Array
from mvhp.model.parts import Parts
from mvhp.model.reduced_form import vma


class Uncertainty(NamedTuple):
    """Of one quantity, entry by entry; NaN where there is no valid figure."""

    estimate: Array
    se: Array
    lower: Array
    upper: Array


def parameters(parts: Parts) -> dict[str, Array]:
    by_name = {f"{name}_cov": cov for name, cov in parts.public_covs.items()}
    by_name |= {"snr": parts.decoupling.snr}
    if parts.cycle_ar is not None:
        by_name["cycle_ar"] = np.array(parts.cycle_ar)
    if parts.is_paper:
        by_name |= dict(zip(("theta1", "theta2", "omega"), vma(parts.decoupling), strict=True))
    return by_name
