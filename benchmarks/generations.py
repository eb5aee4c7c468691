"""10,000 people for 10 generations: with agents, without, and by the exact solver."""

import statistics
from typing import Any

from harness import report, seconds

from kinweight.model import GenerationsModel, LeslieModel

STRONG = {"assortative_mating": 1, "fertility_differential": 1, "excess_penetrance": 0.2, "prs_noise": 1}
TARGET_ERROR = 0.001


def measure(model_class: Any, runs: int, **options: Any) -> tuple[float, float]:
    """The median seconds of a run, and the SD of its obesity in generation 10."""
    outcomes = []

    def run() -> None:
        model = model_class(rng=len(outcomes), **STRONG, **options)
        model.run_model()
        outcomes.append(model.results()["obesity"].iloc[-1])

    return statistics.median(seconds(run) for _ in range(runs)), statistics.stdev(outcomes)


def main() -> None:
    exact, _ = measure(LeslieModel, 100)
    ways = {
        "with agents": measure(GenerationsModel, 10),
        "without agents": measure(GenerationsModel, 200, track_agents=False),
        "sampled solver": measure(LeslieModel, 200, solver="sampled"),
        "one large run": measure(GenerationsModel, 40, track_agents=False, population=300_000),
    }
    print(f"exact solver: {exact * 1000:.1f} ms")
    for name, (time, sd) in ways.items():
        print(f"{name}: {time * 1000:.1f} ms ({time / exact:.1f} times the exact solver), SD {sd:.4f}")
    # A fraction of a run stands for a smaller population, which favours the simulations.
    fastest = min(time * (sd / TARGET_ERROR) ** 2 for time, sd in ways.values())
    report(
        f"fastest simulation to a standard error of {TARGET_ERROR}, over the exact solver",
        fastest / exact,
        at_least=10,
    )


if __name__ == "__main__":
    main()
