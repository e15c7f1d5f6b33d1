"""How close to a limit a decision may come. Each is a share of that limit."""

ROUNDING = 1e-9
"""A figure may exceed its limit by this much, and still pass the verifier."""

RESERVE = 3e-8
"""The engine leaves this much of each deadline unused, so that deadlines hold after rounding.

It is halved for an upload in flight, which so has a little room each time that it is planned again.
"""

ADMISSION_MARGIN = 1e-6
"""A new task fits only with about this much of its deadline to spare: no grant sits on a limit."""
