"""The tolerances of the constraints. Each is relative to the limit that it applies to."""

ROUNDING = 1e-9
"""The verifier accepts a figure that exceeds its limit by this fraction."""

RELAXED_LIMIT = 1 + 2 * ROUNDING
"""A limit that is relaxed by this factor admits whatever the verifier accepts."""

RESERVE = 3e-8
"""The engine leaves this fraction of each deadline unused, so that deadlines hold after rounding.

It is halved for an upload in flight, which therefore has some slack whenever it is planned again.
"""

ADMISSION_MARGIN = 1e-6
"""A new task fits only with about this fraction of its deadline to spare."""
