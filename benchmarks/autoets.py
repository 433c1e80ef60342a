"""Print the seconds that statsforecast's AutoETS takes to fit and forecast a file's series.

It needs an older pandas than mvhp is tested with, so `throughput` runs this in its own environment.
"""

import sys
import time

import numpy as np
from statsforecast.models import AutoETS


def forecast(series: np.ndarray) -> object:
    return AutoETS(season_length=12).forecast(series, h=12, level=[95])


if __name__ == "__main__":
    panel = np.load(sys.argv[1]).T.copy()
    forecast(panel[0])  # Anything that compiles on first use is left out, as it is for mvhp.
    began = time.perf_counter()
    for series in panel:
        forecast(series)
    print(time.perf_counter() - began)
