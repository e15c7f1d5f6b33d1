"""What a pool cannot do with the paper's methods, since each round would fail."""

from collections.abc import Iterable, Iterator

from bbu_controller.errors import Fault, UnsupportedError, quoted
from bbu_controller.schemas import Network, Options
from bbu_controller.schemas.limits import MAX_FAULTS, MAX_TASKS
from bbu_controller.schemas.pool import PoolConfig


def require_support(config: PoolConfig) -> None:
    _refuse(config, [*_in_options(config.options), *_in_network(config.network)])


def require_support_of_capacity(config: PoolConfig, pointer: str) -> None:
    """For the configuration that a report has led to. `pointer` is its field to blame."""
    _refuse(config, ((pointer, why) for _, why in _in_network(config.network)))


def most_tasks(options: Options) -> int:
    """In one round, uploads in flight included."""
    if options.method == "jto":
        return MAX_TASKS
    from bbu_solver.published import methods  # It brings CVXPY, which takes seconds.

    return methods.MAX_TASKS


def _refuse(config: PoolConfig, beyond: Iterable[tuple[str, str]]) -> None:
    if (method := config.options.method) == "jto":
        return
    if faults := [Fault(field, f"{method} {why}; use the method jto") for field, why in beyond]:
        raise UnsupportedError(faults[0].detail, faults[:MAX_FAULTS])


def _in_options(options: Options) -> Iterator[tuple[str, str]]:
    if options.schedule:
        yield "/options/schedule", "gives each task one constant CPU share"
    if options.objective != "power":
        yield "/options/objective", "minimises power, not energy"
    if options.effort != "fast":
        yield "/options/effort", "has one level of effort"
    if options.task_value_w is not None:
        yield "/options/task_value_w", "puts no price on a task"


def _in_network(network: Network) -> Iterator[tuple[str, str]]:
    for i, node in enumerate(network.nodes):
        if node.limits_a_task:
            why = (
                "lets a task use all of a node, so cannot honour a max_task_hz below "
                f"the cpu_hz of {quoted(node.id)}"
            )
            yield f"/network/nodes/{i}/max_task_hz", why
    for name in network.radio.beyond_the_paper if network.radio else ():
        why = f"assumes an MRC receiver and a smooth rate at any SINR, so cannot honour {name}"
        yield f"/network/radio/{name}", why
