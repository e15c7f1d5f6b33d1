"""Scenarios from a preset and a seed alone."""

from bbu_controller.scenarios.assembly import assemble, check_size, streams
from bbu_controller.scenarios.radio import (
    Radio,
    grid_sites,
    numbered,
    rayleigh_channels,
    scatter_users,
)
from bbu_controller.scenarios.recipe import recipe_for
from bbu_controller.scenarios.transport import generate_transport
from bbu_controller.schemas import Scenario


def generate(preset: str = "paper", seed: int = 0, **parameters: object) -> Scenario:
    """One random drop of a preset. `parameters` are fields of `Recipe`.

        generate("paper", seed=3, tasks=20, deadline_ms=25, topology="two-nodes")

    One seed gives the same users and fading whatever the tasks and the transport network are,
    and more tasks only add users, so the points of a sweep share their random draws.
    """
    recipe, rng = recipe_for(preset, parameters), streams(seed)
    check_size(recipe.rrhs, recipe.tasks, recipe.antennas)
    users = scatter_users(recipe, recipe.tasks, rng.places)
    radio = Radio(
        rrhs=numbered("rrh", recipe.rrhs),
        ues=numbered("ue", recipe.tasks),
        channels=rayleigh_channels(grid_sites(recipe), users, recipe.antennas, rng.fading),
    )
    return assemble(recipe, generate_transport(recipe, rng.transport), radio, (), rng.tasks)
