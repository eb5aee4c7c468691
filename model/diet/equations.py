"""The nine equations of the diet model. Cases 1 to 4 are these with some rates at zero."""

import numpy as np

from kinweight.agents.arrays import Floats
from kinweight.model.diet.parameters import DietParameters
from kinweight.model.shared.equations import Flows, allele_frequency, offspring_genotypes


def as_full_model(parameters: DietParameters) -> DietParameters:
    """A case in the full model's terms: aa always eats unhealthily and never has obesity."""
    if parameters.case == "full":
        return parameters
    social = parameters.case in ("3", "4")
    beta = (0.0603 if social else 0.015) if parameters.beta == "default" else parameters.beta
    return parameters.replaced(
        case="full", social_influence=social, fixed_births=parameters.case in ("1", "3"), born_healthy=(0, 1),
        diet_worsens=0, diet_improves=0, onset_healthy=(0, beta), onset_unhealthy=0,
        recovery=(0, parameters.gamma * social), death_rates="default",
    )  # fmt: skip


def diet_system(parameters: DietParameters) -> tuple[Flows, Floats]:
    """Equations 1 and their start. For each genotype, with b its share of births:

    H' = b r alpha - xi H + rho U - beta H + gamma O - mu H
    U' = b (1 - r) alpha + xi H - rho U - phi U - mu U
    O' = beta H + phi U - gamma O - mu O
    """
    full = as_full_model(parameters)
    pairs = (
        full.born_healthy,
        full.diet_worsens,
        full.diet_improves,
        full.onset_healthy,
        full.onset_unhealthy,
        full.recovery,
    )
    r, xi, rho, beta, phi, gamma = np.array(pairs)[:, [0, 1, 1]]
    default_deaths = (full.death_rate,) * 6 + (full.death_rate_with_obesity,) * 3
    deaths = np.array(default_deaths if full.death_rates == "default" else full.death_rates)

    def flows(state: Floats) -> Floats:
        healthy, unhealthy, obesity = people = state.reshape(3, 3)
        p = full.allele_frequency if full.fixed_births else allele_frequency(people.sum(axis=0))
        births = full.birth_rate * offspring_genotypes(p, p)
        better, worse = (healthy.sum(), 1 - healthy.sum()) if full.social_influence else (1, 1)
        to_unhealthy = worse * xi * healthy - better * rho * unhealthy
        from_healthy, from_unhealthy = (
            worse * beta * healthy - better * gamma * obesity,
            worse * phi * unhealthy,
        )
        gains = (
            r * births - to_unhealthy - from_healthy,
            (1 - r) * births + to_unhealthy - from_unhealthy,
            from_healthy + from_unhealthy,
        )
        return np.asarray(np.concatenate(gains) - deaths * state)

    start = np.array(full.start_counts)
    return flows, start / start.sum()
