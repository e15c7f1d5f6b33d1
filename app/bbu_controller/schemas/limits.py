"""The sizes and values that the wire format admits. Those of raw JSON are in `files.json_text`."""

MAX_TASKS = 2_000
MAX_TRACE_TASKS = 100_000
"""A trace of this many tasks stays within the limits of `files.json_text` as JSON."""
MAX_RUNNING = 100_000
"""A list holds this many running tasks. A pool runs more tasks at once than one round admits."""
MAX_STEPS = 10_000
"""One task's schedule holds this many steps."""
MAX_ARRIVALS = 10_000
"""A scenario's foresight holds this many arrivals."""
MAX_CHANNELS = 250_000
MAX_RRHS = 1_024
MAX_ANTENNAS = 1_024
MAX_TOTAL_ANTENNAS = 8_192
MAX_COEFFICIENTS = 8_000_000
"""A scenario that is built holds this many coefficients, so that its JSON can be read back."""
MAX_VECTORS = 3_300
"""A channel holds this many vectors, which is one per subcarrier of the widest 5G NR carrier."""
MAX_BAND_COEFFICIENTS = 32_000_000
"""Tasks times antennas of all RRHs times vectors is at most this, which takes 512 MB to solve."""
MAX_NODES = 2_000
MAX_LINKS = 10_000
MAX_MCS_ENTRIES = 256
MAX_ID_LENGTH = 128
MAX_AMPLITUDE = 1e6
"""The largest real or imaginary part of a channel coefficient."""
MIN_AMOUNT = 1e-9
"""The least number of bits or cycles, and an arrival's least deadline in milliseconds."""
MAX_CYCLES = 1e18
"""A task declares at most this many cycles."""
MAX_PLANNED_CYCLES = 2 * MAX_CYCLES
"""A round plans at most this many for one task, its slack or its overrun included."""
MAX_DEADLINE_MS = 1e9
MAX_MARGIN_DB = 100
"""The SINR margin is at most this, with what a pool has learned to add."""
MAX_FAULTS = 50
"""One error reports this many faults."""
