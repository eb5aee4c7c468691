"""Speed and memory of `kinweight sweep`, from the command's start to its last file. About six minutes."""

import resource
import subprocess
import sys
import tempfile
from pathlib import Path

from harness import in_fresh_process, peak_megabytes, report, seconds

REGRESSION = (Path(__file__).parents[1] / "examples/sweeps/regression.toml").read_text()
PLAIN_SAMPLE = 48


def sweep(text: str, jobs: int) -> tuple[float, float]:
    """Seconds, and the peak memory of the largest process."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sweep.toml").write_text(text)
        command = [sys.executable, "-m", "kinweight.cli", "sweep", "sweep.toml", "--jobs", str(jobs)]
        elapsed = seconds(lambda: subprocess.run(command, cwd=folder, check=True, capture_output=True))
    return elapsed, peak_megabytes(resource.RUSAGE_CHILDREN)


def plain_batch_run(runs: int) -> float:
    import mesa
    from plain_mesa import PlainModel

    # Mesa 3.3 runs one step more than it is asked to.
    from kinweight.agents.mesa_versions import NEEDS_IDLE_LAST_STEP

    parameters = {"run_seed": range(runs // 2), "assortative_mating": [0, 1]}
    options = {"max_steps": 20 - NEEDS_IDLE_LAST_STEP, "data_collection_period": 1, "display_progress": False}
    return seconds(lambda: mesa.batch_run(PlainModel, parameters, number_processes=2, **options))


def grid(replicates: int, population: int, steps: int) -> str:
    return f"replicates = {replicates}\n[parameters]\npopulation = {population}\nsteps = {steps}\n[vary]\ngxe = [0, 1]"


def main() -> None:
    # The difference of two samples leaves out the start of the workers, which would be scaled up too.
    few, sample = plain_batch_run(2), plain_batch_run(2 + PLAIN_SAMPLE)
    plain = few + (sample - few) * 718 / PLAIN_SAMPLE
    ours, _ = in_fresh_process(sweep, REGRESSION, 2)
    print(
        f"720 runs: {ours:.0f} s; plain batch_run {plain:.0f} s, scaled up from a sample of {PLAIN_SAMPLE} runs"
    )
    report("speed over plain batch_run", plain / ours, at_least=15)

    one, two = (in_fresh_process(sweep, grid(200, 100_000, 50), jobs)[0] for jobs in (1, 2))
    print(f"400 runs of 100,000 people: {one:.0f} s with one worker, {two:.0f} s with two")
    report("speed of two workers over one", one / two, at_least=1.7)

    small, large = (in_fresh_process(sweep, grid(runs // 2, 1000, 20), 2)[1] for runs in (500, 5000))
    print(f"Peak memory: {small:.0f} MB at 500 runs, {large:.0f} MB at 5,000")
    report("peak memory, 5,000 runs over 500", large / small, at_most=1.5)


if __name__ == "__main__":
    main()
