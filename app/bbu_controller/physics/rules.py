"""What UEs, RRHs and nodes do when a grant does not go as planned."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Rules:
    """The network's behaviour. The defaults are what a pool with `reliability` counts on."""

    slot_ms: float = 0.5
    """The time for which a channel and an MCS hold. 0.5 ms is NR's slot at 30 kHz spacing."""
    link_adaptation: bool = True
    """An RRH lowers the MCS to what it measured in the slot before, and blocks are lost at random.
    Otherwise the granted MCS gets through exactly in the slots that reach its SINR."""
    catch_up: bool = True
    """A node gives spare capacity to tasks that are behind their steps or out of them, a task is
    dropped once it cannot be on time, and a UE ends one upload before it starts the next.
    Otherwise a task runs only in its steps, and a UE abandons an upload for its next one."""
    reports_progress: bool = True
    """The controller knows how far each task has got, so new steps cancel the task's backlog."""


AS_GRANTED = Rules(slot_ms=1, link_adaptation=False, catch_up=False, reports_progress=False)
"""These rules describe a network that follows its grants to the letter, and repairs nothing."""
