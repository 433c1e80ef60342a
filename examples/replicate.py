"""Replicate section 4 of Poloni and Sbrana on OECD industrial production.

python examples/replicate.py FILE [FOLDER]

Prints our covariances, P and Delta beside the paper's, and draws its eight figures in FOLDER.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import pyplot

import mvhp
from mvhp.datasets import paper

PRINTED_ERRORS = {"noise_cov": 0.073, "slope_cov": 0.177, "omega": 0.074}


def production(path: Path) -> pd.DataFrame:
    """The paper's countries and months, with 2010 = 100 as in its vintage."""
    panel = mvhp.read(path, columns=paper.COUNTRIES).loc["1974-05":"2014-03"]
    if len(panel) != 479:
        sys.exit(f"{path} must be monthly and cover 1974-05 to 2014-03.")
    return 100 * panel / panel.loc["2010"].mean()


def beside(title: str, ours: pd.DataFrame, printed: np.ndarray) -> None:
    theirs = pd.DataFrame(printed, ours.index, ours.columns)
    distance = np.linalg.norm(ours - theirs) / np.linalg.norm(theirs)
    table = pd.concat({"ours": ours, "paper": theirs}).swaplevel().loc[list(ours.index)]
    print(f"\n{title}: {distance:.0%} from the paper's in the Frobenius norm")
    print(table.to_string(float_format="{:.5f}".format))


def main(path: Path, folder: Path) -> None:
    panel = production(path)
    result, comparison = mvhp.fit(panel, "meta"), mvhp.compare(panel)
    model = result.model
    print(f"META's ridge: {result.ridge:.5f} (the paper prints 0.00154)")
    beside("Noise covariance", model.noise_cov, paper.NOISE_COV)
    beside("Slope covariance", model.slope_cov, paper.SLOPE_COV)
    beside("P", model.basis * np.sign((model.basis * paper.BASIS).sum()), paper.BASIS)
    beside("Delta", pd.DataFrame([model.snr], ["delta"], range(1, 9)), paper.SNR[None])
    print("\nMETA against joint ML, relative error in the Frobenius norm")
    print(pd.DataFrame({"ours": comparison.frobenius, "paper": PRINTED_ERRORS}).round(3))

    folder.mkdir(parents=True, exist_ok=True)
    for number, country in enumerate(panel, 1):
        figure = comparison.plot(country, split="1994-04")
        figure.savefig(folder / f"figure-{number}-{country}.png", dpi=150)
        pyplot.close(figure)
    print(f"\nThe eight figures are in {folder}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("out/replication"))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", mvhp.RidgeWarning)  # The ridge is printed.
    try:
        main(arguments.file, arguments.folder)
    except mvhp.MvhpError as error:
        sys.exit(str(error))
