"""Run benchmarks by name: a file's, such as ``speed`` (the default), or one such as ``meta``."""

import sys
import warnings

import adjustment
import crises
import cycles
import engines
import europe
import events
import filters
import forecasts
import frequencies
import nowcasts
import speed
import studies
import throughput
import updates
import wide


def main(names: list[str]) -> int:
    modules = (
        speed,
        engines,
        filters,
        cycles,
        crises,
        europe,
        events,
        adjustment,
        forecasts,
        frequencies,
        nowcasts,
        throughput,
        updates,
        wide,
        studies,
    )
    known = {module.__name__: module.ALL for module in modules}
    known |= {benchmark.__name__: [benchmark] for module in modules for benchmark in module.ALL}
    if unknown := set(names) - set(known):
        sys.exit(f"Unknown: {', '.join(unknown)}. Choose from {', '.join(known)}.")
    warnings.simplefilter("ignore")
    missed = 0
    for benchmark in (each for name in names or ["speed"] for each in known[name]):
        print(benchmark.__name__, flush=True)
        try:
            for figure in benchmark():
                print(figure, flush=True)
                missed += not figure.met
        except FileNotFoundError as absent:
            print(absent)
    return int(missed > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
