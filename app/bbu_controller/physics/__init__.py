"""A network as it really behaves: fading channels, lost blocks, and tasks that overrun.

The emulators and the simulator both play a controller's decisions in a `World`. This package shares
only the wire format with the controller. It works out SINRs, rates, latency and energy with code
of its own, so that it can judge whether a grant meets its deadline. Times are in milliseconds.

    channels = FadingChannels.around(network, csi, Conditions(3, 0.01, 2), rng)
    world = World(network, channels, true_cycles=CycleModel({"vision": CycleError(1.1, 0.15)}))
    for now_ms, tasks in rounds:
        world.run_until(now_ms)
        world.announce(tasks)
        csi, progress = channels.report(world.active_ues(), now_ms), world.progress()
        world.apply(decide(now_ms, tasks, csi, progress), effective_ms=now_ms + 2)
        ended += world.collect()

A controller that acts in every slot calls `World.step` instead. Between two slots it may `admit`
tasks, and replace the `transmission` of any `Run` or its CPU steps.
"""

from bbu_controller.physics.channels import ChannelSource, Conditions, FadingChannels
from bbu_controller.physics.cycles import CycleError, CycleModel
from bbu_controller.physics.rules import AS_GRANTED, Rules
from bbu_controller.physics.run import Run, Step, Transmission
from bbu_controller.physics.world import World

__all__ = [
    "AS_GRANTED",
    "ChannelSource",
    "Conditions",
    "CycleError",
    "CycleModel",
    "FadingChannels",
    "Rules",
    "Run",
    "Step",
    "Transmission",
    "World",
]
