"""Speed and memory of the life-course model, with all statistics collected. About five minutes.

The comparison with starsim needs `pip install starsim`, and is left out without it.
"""

from importlib.util import find_spec
from typing import NamedTuple

from harness import in_fresh_process, peak_megabytes, report, seconds


class Cost(NamedTuple):
    seconds: float
    person_steps: float
    megabytes: float


def engine(population: int, steps: int = 50, track_agents: bool = False) -> Cost:
    from kinweight.model import LifeCourseModel

    person_steps = 0

    def run() -> None:
        nonlocal person_steps
        model = LifeCourseModel(population=population, steps=steps, track_agents=track_agents, rng=1)
        model.run_model()
        person_steps = model.results().query("group == 'all' and step > 0")["people"].sum()

    return Cost(seconds(run), person_steps, peak_megabytes())


def plain_mesa(population: int) -> float:
    from plain_mesa import PlainModel

    def run() -> None:
        model = PlainModel(1, population=population)
        for _ in range(50):
            model.step()

    return seconds(run)


def starsim(population: int) -> Cost:
    import starsim as ss

    def simulation(agents: int) -> ss.Sim:
        return ss.Sim(n_agents=agents, demographics=[ss.Births(), ss.Deaths()], dur=49, dt=1, verbose=0)

    simulation(1000).run()  # Compiling is not counted.
    sim = simulation(population)
    return Cost(seconds(sim.run), float(sim.results.n_alive.sum()), peak_megabytes())


def best_of_three(*arguments: object) -> Cost:
    return min(in_fresh_process(engine, *arguments) for _ in range(3))


def main() -> None:
    plain = in_fresh_process(plain_mesa, 100_000)
    with_agents, small = best_of_three(100_000, 50, True), best_of_three(100_000)
    print(
        f"100,000 people: plain {plain:.1f} s, agents {with_agents.seconds:.1f} s, none {small.seconds:.2f} s"
    )
    report("speed over plain Mesa, with Person objects", plain / with_agents.seconds, at_least=6)
    report("speed over plain Mesa, without them", plain / small.seconds, at_least=100)

    million, ten_million = best_of_three(1_000_000), best_of_three(10_000_000)
    print(f"1,000,000 people: {million.seconds:.1f} s; 10,000,000: {ten_million.seconds:.1f} s")
    report("peak GB at 10,000,000 people", ten_million.megabytes / 1000, at_most=1.5)
    report("time, 1,000,000 people over 100,000", million.seconds / small.seconds, at_most=12)
    report("time, 10,000,000 people over 1,000,000", ten_million.seconds / million.seconds, at_most=12)
    long = in_fresh_process(engine, 1_000_000, 500)
    report("time, 500 steps over 50", long.seconds / million.seconds, at_most=12)
    report("peak memory, 500 steps over 50", long.megabytes / million.megabytes, at_most=1.1)

    if find_spec("starsim") is None:
        print("starsim is not installed, so that comparison is left out.")
        return
    other = in_fresh_process(starsim, 1_000_000)
    ours, theirs = million.person_steps / million.seconds, other.person_steps / other.seconds
    print(f"Million person-steps a second: {ours / 1e6:.1f} here, {theirs / 1e6:.1f} in starsim.")
    print("Not like for like: starsim's steps are years, and it does births and deaths alone.")
    report("person-steps a second over starsim", ours / theirs, at_least=1)


if __name__ == "__main__":
    main()
