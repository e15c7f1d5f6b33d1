"""The refusal of a configuration that its method cannot honour, since each round would fail."""

from bbu_controller.errors import Fault, UnsupportedError
from bbu_controller.schemas import Network, Options
from bbu_controller.schemas.from_solver import setting_pointers
from bbu_controller.schemas.limits import MAX_FAULTS, MAX_TASKS
from bbu_controller.schemas.pool import PoolConfig
from bbu_controller.schemas.to_solver import shared_network, to_options
from bbu_controller.schemas.vectors import max_tasks_on
from bbu_solver.methods import CAPABILITIES, unsupported_settings


def require_support(config: PoolConfig, blamed: str | None = None) -> None:
    """Raise `UnsupportedError`. It points at `blamed`, if a report has led to the configuration."""
    if CAPABILITIES[config.options.method].extended_model:
        return
    errors = unsupported_settings(shared_network(config.network), to_options(config.options))
    if faults := [
        Fault(blamed or pointer, str(error))
        for error in errors
        for pointer in setting_pointers(config.network, error.field)
    ]:
        raise UnsupportedError(faults[0].detail, faults[:MAX_FAULTS])


def max_tasks(options: Options, network: Network) -> int:
    """Return the most tasks that one round takes, uploads in flight included."""
    limit = max_tasks_on(network, network.subbands) if network.subbands > 1 else MAX_TASKS
    return CAPABILITIES[options.method].max_tasks or limit
