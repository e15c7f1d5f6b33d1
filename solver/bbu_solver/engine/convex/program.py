"""Problem (7) for a fixed set and placement, as a convex program with its derivatives.

Each accepted task, or *member*, has two variables: q = ln(power), and z = ln(upload time /
execution time). Its CPU v and its rate R follow from z (see `model.latency`), so the program is

    minimise    ln Σ (eᑫ + ηΛv³)               or, in joules, ln Σ (eᑫ D/R + ηΛv²L)
    subject to  x ≤ q − ln(Fp + n)             x = ln(e^(R/b) − 1) is the log-SINR that R needs
                q ≤ ln p_max,  v ≤ what one task may use
                Σ v ≤ node,  Σ R ≤ link,  Σ R ≤ fronthaul

A member sends on the fraction b of the band. A radio may add a floor, ln(min SINR) ≤ q − ln(Fp +
n), and a cap on R. A fixed grant has only q.

In watts, every function here is convex in (z, q). In joules the term eᑫ D/R is not, as it stands.
All are convex in q and s = ln(upload time), which is a function of z alone. So in both cases a KKT
point is the global optimum. Without a floor, all are convex in z and w = q − x too.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.kernels.compiler import inlined, inner
from bbu_solver.model import cost, latency, rate, receiver
from bbu_solver.support.arrays import Floats, Records, Singles

MEMBER = np.dtype(
    [
        ("task", "i8"),
        ("uses", "i8"),  # how many resources it loads
        ("is_fixed", "i8"),  # whether it is a fixed grant, whose z is no variable
        ("max_cpu", "f8"),
        ("cpu_limit", "i8"),  # the resource limit that holds it to that, unless its node's does
        ("rate_limit", "i8"),  # the resource limit of the radio's rate cap, if there is one
        ("min_log_sinr", "f8"),
        ("reserve_s", "f8"),
        ("time_s", "f8"),  # T'
        ("cycles", "f8"),  # L
        ("least_cpu", "f8"),  # L/T'
        ("least_rate", "f8"),  # D/T'
        ("coefficient", "f8"),  # ηΛ
        ("band", "f8"),  # b
        ("noise_w", "f8"),
        ("max_log_power", "f8"),
        ("heard_w", "f8"),  # Fp + n
        ("z", "f8"),
        ("q", "f8"),
        # Derivatives of x, the needed log-SINR.
        ("x_z", "f8"),
        ("x_zz", "f8"),
        # Derivatives of the member's term f of the objective, over the whole objective; f_qq = f_q.
        ("f_z", "f8"),
        ("f_q", "f8"),
        ("f_zz", "f8"),
        ("f_zq", "f8"),
        # Derivatives of the Lagrangian.
        ("l_z", "f8"),
        ("l_q", "f8"),
        ("l_zz", "f8"),
        ("l_qq", "f8"),
    ],
    align=True,
)
CONSTRAINT = np.dtype(
    [
        ("value", "f8"),  # at most 0 where it holds
        ("price", "f8"),  # its multiplier
        ("slack", "f8"),  # at a solution, value = excess − slack
        ("excess", "f8"),
        ("curvature", "f8"),  # of the barrier: the change of price per change of value
        ("step", "f8"),  # of the price
    ],
    align=True,
)
USE = np.dtype(
    [
        ("limit", "i8"),  # an index into `resource_limits`
        ("is_cpu", "?"),  # whether the member loads it with its CPU, or else with its rate
        ("is_own", "?"),  # whether it limits this member alone
        ("scale", "f8"),  # 1/capacity
        ("slope", "f8"),  # of the limit's value by z; the second derivative is its absolute value
    ],
    align=True,
)


class Program(NamedTuple):
    """The data and the iterate of the convex program, for its n members."""

    members: Records
    constraints: Records
    """All CONSTRAINT records. The four `_limits` fields are views of this array."""
    sinr_limits: Records
    """(n,) The constraint that each member's SINR supports its rate."""
    floor_limits: Records
    """(n,) The SINR floor constraint of each member. The array is empty if there is no floor."""
    power_limits: Records
    """(n,) The maximum power constraint of each member."""
    resource_limits: Records
    """The capacity constraint of each resource in use, and the members' own CPU and rate limits."""
    uses: Records
    """(n, ·) The resources that each member loads."""
    coupling: Floats
    """(n, n) The normalised interference gains F among the members."""
    shares: Floats
    """(n, n) Member j's share W[k, j] of member k's interference and noise, as read by `share`."""
    coarse_shares: Singles
    """A large program has W in single precision instead, since reading it is most of the work.
    W only steers the steps: values and gradients come from F."""
    power_w: Floats
    scratch: Floats
    """(n,) The workspace of `differentiate`."""
    energy: bool
    margin: float
    """The share by which every limit is tightened, so that a point near the solution is valid."""


@inner
def evaluate(program: Program) -> float:
    """Compute the constraints and all first derivatives at (z, q), and return the objective."""
    members, n, power = program.members, len(program.members), program.power_w
    for limit in program.resource_limits:
        limit.value = program.margin - 1.0

    objective = 0.0
    for i in range(n):
        m = members[i]
        u, power[i] = math.exp(m.z), math.exp(m.q)
        cpu, excess_cpu = latency.cpu_at(m.least_cpu, u)
        nats, excess_rate = latency.rate_at(m.least_rate, u)

        x, x_r, x_rr = rate.log_sinr_for(nats / m.band)
        m.x_z = -x_r * excess_rate / m.band
        m.x_zz = max(-m.x_z + x_rr * (excess_rate / m.band) ** 2, 0.0)
        program.sinr_limits[i].value = x - m.q + program.margin
        program.power_limits[i].value = m.q - m.max_log_power + program.margin

        for j in range(m.uses):
            use = program.uses[i, j]
            program.resource_limits[use.limit].value += use.scale * (cpu if use.is_cpu else nats)
            use.slope = use.scale * (excess_cpu if use.is_cpu else -excess_rate)

        # By z, ln v has the slope `upload`, and ln(upload time) the slope `execution`. Each of the
        # two shares has the slope ±upload·execution.
        upload, execution = latency.time_shares(u)
        compute = cost.compute_cost(m.coefficient, cpu, m.cycles, program.energy)
        compute_slope = cost.compute_exponent(program.energy) * upload
        m.f_q = power[i] * cost.cost_per_watt(m.time_s * upload, program.energy)
        m.f_zq = m.f_q * cost.upload_exponent(program.energy) * execution
        m.f_z = m.f_zq + compute * compute_slope
        m.f_zz = m.f_zq * (execution - upload)
        m.f_zz += compute * compute_slope * (compute_slope + execution)
        objective += m.f_q + compute
        if m.is_fixed:  # With no slope by z, and any curvature, every Newton step leaves z alone.
            m.x_z, m.x_zz, m.f_z, m.f_zq, m.f_zz = 0.0, 0.0, 0.0, 0.0, m.f_q

    for i in range(n):
        m = members[i]
        m.f_z /= objective
        m.f_q /= objective
        m.f_zz /= objective
        m.f_zq /= objective
        m.heard_w = heard = receiver.interference_w(program.coupling[i], power, m.noise_w)
        if is_large(program):
            for j in range(n):
                program.coarse_shares[i, j] = program.coupling[i, j] * power[j] / heard
        else:
            for j in range(n):
                program.shares[i, j] = program.coupling[i, j] * power[j] / heard
        program.sinr_limits[i].value += math.log(heard)
        if len(program.floor_limits):
            log_sinr = m.q - math.log(heard)
            program.floor_limits[i].value = m.min_log_sinr - log_sinr + program.margin
    return objective


@inlined
def is_large(program: Program) -> bool:
    return len(program.coarse_shares) > 0


@inlined
def share(program: Program, i: int, j: int) -> float:
    """Return W[i, j], member j's share of member i's interference and noise."""
    if is_large(program):
        return np.float64(program.coarse_shares[i, j])
    return float(program.shares[i, j])


@inlined
def heard_change(program: Program, i: int, q: Floats) -> float:
    """Return row i of Wq, the first-order change of ln(Fp + n) under the step q."""
    change = 0.0
    for j in range(len(q)):
        change += share(program, i, j) * q[j]
    return change


@inlined
def add_shares(program: Program, i: int, factor: float, total: Floats) -> None:
    """Add `factor` times row i of W to `total`."""
    for j in range(len(total)):
        total[j] += factor * share(program, i, j)


@inlined
def sinr_price(program: Program, i: int) -> float:
    """Return the summed multipliers of member i's two SINR limits, whose derivatives by q agree."""
    floor_price = program.floor_limits[i].price if len(program.floor_limits) else 0.0
    return float(program.sinr_limits[i].price + floor_price)


@inner
def differentiate(program: Program) -> None:
    """Compute the Lagrangian's gradient, and the diagonal terms of its Hessian, at the prices."""
    n = len(program.members)
    per_watt = program.scratch  # What a watt of each member's costs the others.
    for j in range(n):
        per_watt[j] = 0.0
    for i in range(n):
        price = sinr_price(program, i) / program.members[i].heard_w
        for j in range(n):
            per_watt[j] += price * program.coupling[i, j]

    for i in range(n):
        m, price = program.members[i], program.sinr_limits[i].price
        m.l_qq = m.f_q + per_watt[i] * program.power_w[i]  # The last term is that of Wᵀa.
        m.l_q = m.l_qq - sinr_price(program, i) + program.power_limits[i].price
        m.l_z = m.f_z + price * m.x_z
        m.l_zz = m.f_zz + price * m.x_zz
        for j in range(m.uses):
            use = program.uses[i, j]
            term = program.resource_limits[use.limit].price * use.slope
            m.l_z += term
            m.l_zz += abs(term)
        if program.energy:  # Take the curvature in s. The two agree at a solution, where l_z is 0.
            m.l_zz = max(m.l_zz + m.l_z * latency.time_shares(math.exp(m.z))[0], 0.0)
