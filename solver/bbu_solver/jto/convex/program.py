"""Problem (7) for a fixed set and placement, as a convex program with its derivatives.

Each task has two variables: q = ln(power), and z = ln(upload time / execution time), which splits
the time T' that its route leaves. With u = eᶻ the deadline is met exactly, for every z, by

    CPU  v = (L/T')(1 + u)          rate  R = (D/T')(1 + 1/u)

so that the program is

    minimise    ln Σ (eᑫ + ηΛv³)             or, in joules, ln Σ (eᑫ D/R + ηΛv²L)
    subject to  ln(eᴿ − 1) ≤ q − ln(Fp + σ²)   the log-SINR that the rate needs is reached
                q ≤ ln p_max
                Σ v ≤ node,  Σ R ≤ link,  Σ R ≤ fronthaul

Constraints are numbered in that order: n for SINR, n for power, then the resources in use.
"""

import math
from typing import NamedTuple

import numpy as np

from bbu_solver.arrays import Floats, Ints, Records
from bbu_solver.jto.compiler import inner

MEMBER = np.dtype(
    [
        ("task", "i8"),
        ("resources", "i8"),  # how many it uses
        ("reserve_s", "f8"),
        ("time_s", "f8"),  # T'
        ("least_cpu", "f8"),  # L/T'
        ("least_rate", "f8"),  # D/T'
        ("coefficient", "f8"),  # of v³, or in joules of v²
        ("noise_w", "f8"),
        ("max_log_power", "f8"),
        ("z", "f8"),
        ("q", "f8"),
        # Derivatives of the needed log-SINR.
        ("x_z", "f8"),
        ("x_zz", "f8"),
        # Derivatives of the task's term of the objective, over the whole objective; f_qq = f_q.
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
        ("resource", "i8"),
        ("scale", "f8"),  # 1/capacity
        ("value", "f8"),  # at most 0 where it holds
        ("price", "f8"),
        ("slack", "f8"),  # at a solution, value = excess − slack
        ("excess", "f8"),
        ("stiffness", "f8"),  # the change of price per change of value, in a Newton step
        ("step", "f8"),  # of the price
    ],
    align=True,
)


class Program(NamedTuple):
    members: Records
    constraints: Records
    uses: Ints
    """(n, ·) The constraints of each member's resources: its node first."""
    slopes: Floats
    """(n, ·) Their derivatives by the member's z. Second derivatives are the absolute values."""
    coupling: Floats
    """(n, n) F among the members."""
    shares: Floats
    """(n, n) W[k, j]: member j's share of member k's interference and noise."""
    scratch: Floats
    energy: bool
    margin: float
    """The share by which every limit is tightened, so that a point near the solution is valid."""


@inner
def evaluate(program: Program) -> float:
    """Compute the constraints and all first derivatives at (z, q), and return the objective."""
    members, constraints, n = program.members, program.constraints, len(program.members)
    power = program.scratch
    for c in range(2 * n, len(constraints)):
        constraints[c].value = program.margin - 1.0

    objective = 0.0
    for i in range(n):
        m = members[i]
        u = math.exp(m.z)
        extra_cpu, extra_rate = m.least_cpu * u, m.least_rate / u
        cpu, rate = m.least_cpu + extra_cpu, m.least_rate + extra_rate
        power[i] = math.exp(m.q)

        fraction = -math.expm1(-rate)  # SINR / (1 + SINR)
        m.x_z = -extra_rate / fraction
        m.x_zz = max(-m.x_z - m.x_z * m.x_z * (1.0 - fraction), 0.0)
        constraints[i].value = rate + math.log(fraction) - m.q + program.margin
        constraints[n + i].value = m.q - m.max_log_power + program.margin

        for j in range(m.resources):
            c = constraints[program.uses[i, j]]
            c.value += c.scale * (rate if j else cpu)
            program.slopes[i, j] = c.scale * (-extra_rate if j else extra_cpu)

        execution = 1.0 / (1.0 + u)  # shares of T'
        upload = u * execution
        order = 2.0 if program.energy else 3.0
        compute = m.coefficient * cpu * cpu * (1.0 if program.energy else cpu)
        m.f_q = power[i] * (m.time_s * upload if program.energy else 1.0)
        m.f_zq = m.f_q * execution if program.energy else 0.0
        m.f_z = m.f_zq + compute * order * upload
        m.f_zz = m.f_zq * (execution - upload)
        m.f_zz += compute * order * upload * (order * upload + execution)
        objective += m.f_q + compute

    for i in range(n):
        m = members[i]
        m.f_z /= objective
        m.f_q /= objective
        m.f_zz /= objective
        m.f_zq /= objective
        heard = m.noise_w
        for j in range(n):
            heard += program.coupling[i, j] * power[j]
        for j in range(n):
            program.shares[i, j] = program.coupling[i, j] * power[j] / heard
        constraints[i].value += math.log(heard)
    return objective


@inner
def differentiate(program: Program) -> None:
    """Compute the Lagrangian's gradient, and the diagonal terms of its Hessian, at the prices."""
    members, constraints, n = program.members, program.constraints, len(program.members)
    harm = program.scratch  # what each member's power costs the others
    for j in range(n):
        harm[j] = 0.0
    for i in range(n):
        price = constraints[i].price
        for j in range(n):
            harm[j] += price * program.shares[i, j]

    for i in range(n):
        m, price = members[i], constraints[i].price
        m.l_q = m.f_q + harm[i] - price + constraints[n + i].price
        m.l_qq = m.f_q + harm[i]
        m.l_z = m.f_z + price * m.x_z
        # In joules the program is convex in z and q − (needed log-SINR), so take the curvature in
        # those. The two agree at a solution, where l_q is 0.
        m.l_zz = m.f_zz + (price + m.l_q if program.energy else price) * m.x_zz
        for j in range(m.resources):
            force = constraints[program.uses[i, j]].price * program.slopes[i, j]
            m.l_z += force
            m.l_zz += abs(force)
