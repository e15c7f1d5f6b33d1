"""A Gymnasium environment in which an agent places the tasks of a simulation.

Importing this package registers `BbuOffloading-v0`. `environment` speaks Gymnasium's API, `episode`
steps through a simulation, and `observation` turns its state into numbers.
"""

from bbu_controller.extras import require

require("gymnasium", extra="gym", purpose="The Gymnasium environment")

import gymnasium  # noqa: E402

from bbu_controller.gym.environment import OffloadingEnv  # noqa: E402
from bbu_controller.gym.observation import NODE_FEATURES, TASK_FEATURES  # noqa: E402

__all__ = ["NODE_FEATURES", "TASK_FEATURES", "OffloadingEnv"]

gymnasium.register("BbuOffloading-v0", entry_point="bbu_controller.gym:OffloadingEnv")
