"""Speed as medians of interleaved pairs, each side in a fresh process. About twenty minutes on two idle cores.

python benchmarks/speed.py [million | explain | replicates | country]...

"Then" is the first release, which is taken from this clone's history.
"""

import io
import os
import statistics
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from pathlib import Path

from harness import report, seconds

FIRST_RELEASE = "695b35c"
PACKAGES = ("agents", "model", "batch", "viz", "cli")
RUN = """
import time
from kinweight.batch import Scenario, load_scenario
scenario = {scenario}
scenario.with_parameters(population=1000).build().run_model()
start = time.perf_counter()
model = scenario.build()
model.run_model()
print((time.perf_counter() - start) / model.results().query("group == 'all'")["people"].sum())
"""


def python(*arguments: str, source: Path | None = None) -> str:
    path = {"PYTHONPATH": str(source)} if source else {}
    with tempfile.TemporaryDirectory() as folder:
        return subprocess.check_output(
            [sys.executable, *arguments],
            cwd=folder,
            env=os.environ | path,
            text=True,
            stderr=subprocess.DEVNULL,
        )


def command(words: str, source: Path | None = None) -> Callable[[], float]:
    return lambda: seconds(lambda: python("-m", "kinweight.cli", *words.split(), source=source))


def per_person_step(scenario: str, source: Path | None = None) -> Callable[[], float]:
    return lambda: float(python("-c", RUN.format(scenario=scenario), source=source))


def median_ratio(first: Callable[[], float], second: Callable[[], float], pairs: int) -> float:
    times = [(first(), second()) if k % 2 else (second(), first())[::-1] for k in range(pairs)]
    print("       medians: {:.3g} s and {:.3g} s".format(*map(statistics.median, zip(*times, strict=True))))
    return statistics.median(a / b for a, b in times)


def million(then: Path) -> None:
    scenario = "Scenario({'population': 1_000_000})"
    ratio = median_ratio(per_person_step(scenario, then), per_person_step(scenario), 5)
    report("a million people, time then over now", ratio, at_least=1.25)


def explain(then: Path) -> None:
    ratio = median_ratio(command("explain", then), command("explain"), 3)
    report("the default explain, time then over now", ratio, at_least=1.6)


def replicates(_: Path) -> None:
    words = "run --replicates 200 --set population=200000 --set steps=10"
    ratio = median_ratio(command(f"{words} --jobs 1"), command(words), 3)
    report("200 replicates, one core over all", ratio, at_least=1.6)


def country(_: Path) -> None:
    stylised = per_person_step("Scenario({'population': 100_000, 'steps': 10})")
    ratio = median_ratio(per_person_step("load_scenario('united-states')"), stylised, 5)
    report("a person-step, united-states over the default at its size", ratio, at_most=2.5)
    whole = statistics.median(command("run united-states")() for _ in range(3))
    report("seconds for kinweight run united-states", whole, at_most=30)


def main() -> None:
    measures = {each.__name__: each for each in (million, explain, replicates, country)}
    archive = subprocess.check_output(
        ["git", "archive", "--prefix=kinweight/", FIRST_RELEASE, *PACKAGES], cwd=Path(__file__).parents[1]
    )
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        # As a regular package it wins over the installed one.
        Path(folder, "kinweight", "__init__.py").touch()
        for name in sys.argv[1:] or measures:
            measures[name](Path(folder))


if __name__ == "__main__":
    main()
