"""Run mutmut on a seeded sample of its mutants, and print the survivors and the score.

A mutant meets under a minute of the tests that reach it, so the score is a lower bound.
"""

import json
import random
import subprocess
import sys
from collections import Counter
from pathlib import Path

SAMPLE, SECONDS = 200, 40
FOLDER = Path("mutants")
SURVIVED, UNTESTED = 0, 33  # mutmut's exit codes


def mutmut(*words: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", "mutmut", *words], capture_output=True, text=True
    ).stdout


def outcomes() -> dict[str, int | None]:
    files = (json.loads(path.read_text()) for path in FOLDER.rglob("*.meta"))
    return {name: code for each in files for name, code in each["exit_code_by_key"].items()}


def within_budget(tests: list[str], seconds: dict[str, float]) -> list[str]:
    """The quickest case of each test first, then the second quickest, and so on."""
    seen, turns, kept, spent = Counter(), {}, [], 0.0
    for test in sorted(tests, key=lambda test: (seconds[test], test)):
        turns[test] = seen[name := test.partition("[")[0]]
        seen[name] += 1
    for test in sorted(turns, key=turns.__getitem__):
        if spent + seconds[test] < SECONDS or not kept:
            kept.append(test)
            spent += seconds[test]
    return kept


def main(seed: int) -> None:
    said = mutmut("run", "none")  # This makes the mutants, and finds which tests reach each.
    if not (path := FOLDER / "mutmut-stats.json").is_file():
        sys.exit(said[-4000:])
    stats = json.loads(whole := path.read_text())
    reaching = stats["tests_by_mangled_function_name"]
    reaching |= {
        name: within_budget(tests, stats["duration_by_test"]) for name, tests in reaching.items()
    }
    sample = random.Random(seed).sample(sorted(outcomes()), SAMPLE)
    path.write_text(json.dumps(stats))
    try:
        said = mutmut("run", *sample)
    finally:
        path.write_text(whole)
    codes = outcomes()
    if any(codes[name] is None for name in sample):
        sys.exit(said[-4000:])
    survivors = sorted(name for name in sample if codes[name] in (SURVIVED, UNTESTED))
    for name in survivors:
        print(mutmut("show", name))
    print(f"{SAMPLE - len(survivors)} of {SAMPLE} mutants were killed, of {len(codes):,} in all.")


if __name__ == "__main__":
    main(int(sys.argv[1]))
