"""A task's term of the objective, in watts or, with `energy`, in joules.

                sending      computing
    watts       p            Λv³
    joules      p·t          Λv³·(L/v) = Λv²L

The task sends at power p for the time t, and runs L cycles at the speed v on a node whose energy
coefficient is Λ. To weigh computing by η, pass ηΛ as the coefficient.
"""

from bbu_solver.support.arrays import Numbers


def compute_w(coefficient: Numbers, cpu_hz: Numbers) -> Numbers:
    """Return the computing power Λv³, in W."""
    return coefficient * cpu_hz * cpu_hz * cpu_hz


def compute_cost(coefficient: Numbers, cpu_hz: Numbers, cycles: Numbers, energy: bool) -> Numbers:
    """Return the cost of computing. Its derivative by v is `compute_exponent` × cost/v."""
    return compute_w(coefficient, cpu_hz) * (cycles / cpu_hz if energy else 1.0)


def compute_exponent(energy: bool) -> float:
    """Return the exponent of v in `compute_cost`."""
    return 2.0 if energy else 3.0


def cost_per_watt(upload_s: Numbers, energy: bool) -> Numbers:
    """Return the cost of an upload per watt of transmit power."""
    return upload_s if energy else 1.0


def upload_exponent(energy: bool) -> float:
    """Return the exponent of the upload time t in `cost_per_watt`."""
    return 1.0 if energy else 0.0
