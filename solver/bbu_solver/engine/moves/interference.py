"""The cost of a task's SINR: its own power, and the power that its interference costs others.

All powers are at the UE, and F is the coupling of `model.receiver`. Task k hears the interference
and noise I = Σ_j F[k, j] p_j + n.

**The power.** If k sends p, each task j keeps its SINR γ_j by sending γ_j F[j, k] p more, and k
hears that too. Counting this one round trip, an SINR of γ needs p = γ(I + ℓp), and so

    p = γI / (1 − γℓ),      ℓ = Σ_j F[k, j] F[j, k] γ_j

where γℓ is the loop gain of power control. The others also lower their rates, so only a share of ℓ
is counted.

**The cost of a watt.** Task j's constraint is ln γ_j ≤ ln p_j − ln I_j, with the price a_j. One
more watt heard therefore costs it the interference price π_j = a_j/I_j, and one more watt that k
sends costs the others c = Σ_j π_j F[j, k]. With its own share o of the objective per watt,

    radio cost = (o + c) · p
"""

import math

from bbu_solver.engine.convex.accuracy import PENALTY
from bbu_solver.engine.instance import Instance, rate_at, sinr_needed
from bbu_solver.engine.moves.state import CostModel
from bbu_solver.engine.solution import REJECTED
from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import cost, latency, receiver
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats, Records

_FEEDBACK_SHARE = 0.4
"""This fraction of ℓ is counted, since the other tasks react partly by lowering their rates."""
_MAX_LOOP_GAIN = 0.9
"""The estimate is trusted up to this loop gain. At 1 the power is infinite."""
_SINR_PENALTY = 0.1 * PENALTY
"""The cost per unit of unreachable ln(SINR). It is below the penalty, as others may back off."""


@inner
def price_interference(
    instance: Instance, grants: Records, model: CostModel, scratch: Floats
) -> None:
    """Fill in I, ℓ, π and c for every task. `scratch` has the shape (3, K)."""
    count = len(grants)
    power, sinr, cost_to_others = scratch[0], scratch[1], scratch[2]  # Dense, to vectorise.
    for k in range(count):
        power[k] = sinr[k] = cost_to_others[k] = 0.0
        task, grant = instance.tasks[k], grants[k]
        if grant.route != REJECTED:
            route = instance.routes[grant.route]
            least_rate = task.data / latency.time_left_s(task.deadline_s, route.propagation_s)
            power[k] = math.exp(grant.log_power)
            nats, _ = latency.rate_at(least_rate, math.exp(grant.log_ratio))
            sinr[k], model.tasks[k].rate = sinr_needed(task, nats), nats

    for k in range(count):
        noise_w, feedback = instance.tasks[k].noise_w, 0.0
        interference_w = receiver.interference_w(instance.coupling[k], power, noise_w)
        for j in range(count):
            feedback += instance.round_trip[k, j] * sinr[j]
        price = 0.0 if grants[k].route == REJECTED else grants[k].sinr_price / interference_w
        for j in range(count):
            cost_to_others[j] += price * instance.coupling[k, j]
        state = model.tasks[k]
        state.power_w, state.sinr, state.interference_w = power[k], sinr[k], interference_w
        state.feedback = _FEEDBACK_SHARE * feedback
        state.interference_price = price

    for k in range(count):
        state = model.tasks[k]
        state.interference_cost, state.shortfall_cost = cost_to_others[k], 0.0
        if grants[k].route != REJECTED:
            _match_solution(instance, model, k, grants[k].sinr_price)
        reach = _max_sinr(instance, k, state.interference_w, state.feedback)
        state.max_sinr = max(reach, state.sinr)
        state.max_rate = rate_at(instance.tasks[k], state.max_sinr)


@inlined
def _match_solution(instance: Instance, model: CostModel, k: int, sinr_price: float) -> None:
    """Make the formulas agree with the solution at an accepted task's present SINR.

    What it hears already holds its own round trip, so that is taken out of I. And its price a is
    the slope of its radio cost by ln γ, which is (o + c)·p/(1 − γℓ). Solving that for c makes c
    absorb the power limit's multiplier and any model error, so it may be negative. In an overloaded
    solution the task may fall short of its SINR. The merit then holds a·ln(needed/actual power).
    """
    state = model.tasks[k]
    needed_w = state.sinr * state.interference_w
    state.feedback = min(state.feedback, _MAX_LOOP_GAIN / state.sinr)
    gain = amplification(state.sinr, state.feedback)
    state.interference_w /= gain
    own = own_cost_per_watt(instance, model, k, state.rate)
    state.interference_cost = sinr_price / (needed_w * gain) - own
    state.shortfall_cost = sinr_price * max(math.log(needed_w / state.power_w), 0.0)


@inlined
def amplification(sinr: float, feedback: float) -> float:
    """Return 1/(1 − γℓ), the factor by which power-control feedback raises the power needed."""
    return 1.0 / (1.0 - sinr * feedback)


@inlined
def own_cost_per_watt(instance: Instance, model: CostModel, k: int, nats: float) -> float:
    """Return o, task k's own cost per watt at this rate, as a fraction of the objective."""
    upload_s = instance.tasks[k].data / nats
    return float(cost.cost_per_watt(upload_s, instance.energy) / model.objective)


@inlined
def _max_sinr(instance: Instance, k: int, interference_w: float, feedback: float) -> float:
    """Return the SINR γ at full power, with ℓ enlarged so that γℓ stays below `_MAX_LOOP_GAIN`."""
    enlarged = feedback / _MAX_LOOP_GAIN
    return float(1.0 / (interference_w / instance.tasks[k].max_power_w + enlarged))


@inlined
def radio_cost(
    sinr: float, max_sinr: float, per_watt: float, interference_w: float, feedback: float
) -> float:
    """Return the radio cost (o + c)·p, plus a penalty on any SINR beyond `max_sinr`."""
    reached = min(sinr, max_sinr)
    total = per_watt * reached * interference_w * amplification(reached, feedback)
    if sinr > max_sinr * (1.0 + ROUNDING):
        total += _SINR_PENALTY * math.log(sinr / max_sinr)
    return total


@inlined
def saving_without(instance: Instance, model: CostModel, k: int, r: int, leaver: int) -> float:
    """Return the fall in rejected task k's radio cost on route r if task `leaver` is dropped."""
    state, other, response = model.tasks[k], model.tasks[leaver], model.responses[k, r]
    interference_w = state.interference_w - instance.coupling[k, leaver] * other.power_w
    interference_w = max(interference_w, instance.tasks[k].noise_w)
    round_trip = _FEEDBACK_SHARE * instance.round_trip[k, leaver] * other.sinr
    feedback = max(state.feedback - round_trip, 0.0)
    to_others = state.interference_cost - instance.coupling[leaver, k] * other.interference_price
    per_watt = own_cost_per_watt(instance, model, k, response.rate) + max(to_others, 0.0)
    max_sinr = _max_sinr(instance, k, interference_w, feedback)
    without = radio_cost(response.sinr, max_sinr, per_watt, interference_w, feedback)
    return float(response.radio_cost - without)
