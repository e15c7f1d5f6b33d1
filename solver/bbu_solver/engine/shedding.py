"""The order in which new tasks give way to the uploads in flight."""

from collections.abc import Iterator

import numpy as np

from bbu_solver.engine.instance import Instance
from bbu_solver.support.arrays import Floats, Ints, Records


def interference_caused(instance: Instance, grants: Records) -> Floats:
    """Return, per task, what the required tasks hear of it as shares of their own signals."""
    power_w, required = np.exp(grants["log_power"]), instance.tasks["required"]
    return np.asarray(power_w * ((1 / power_w[required]) @ instance.coupling[required]))


def growing_batches(instance: Instance, tasks: Ints, burden: Floats) -> Iterator[Ints]:
    """Yield none of the tasks, and then half as many more each time, until all are shed.

    Those with the most burden per unit of weight go first.
    """
    order, count = tasks[np.argsort(-burden[tasks] / instance.tasks["weight"][tasks])], 0
    while count < len(order):
        yield order[:count]
        count += 1 + count // 2
    yield order
