"""Run benchmarks by name: ``speed`` (the default), ``studies``, or single ones such as ``meta``."""

import sys
import warnings

import speed
import studies


def main(names: list[str]) -> int:
    known = {"speed": speed.ALL, "studies": studies.ALL}
    known |= {benchmark.__name__: [benchmark] for benchmark in speed.ALL + studies.ALL}
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(known)}.")
    warnings.simplefilter("ignore")
    missed = 0
    for benchmark in (each for name in names or ["speed"] for each in known[name]):
        print(benchmark.__name__, flush=True)
        for figure in benchmark():
            print(figure, flush=True)
            missed += not figure.met
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
