"""The RRH to which a broken upload could have been handed over, with the option `choose_rrh`.

The solver advises on a rejected task by whether it would meet its deadline at another RRH. A
Decision gives no reasons for broken uploads, so the pool compares the channel gains instead.
"""

import math

from bbu_controller.pool import channels
from bbu_controller.pool.state import Pool
from bbu_controller.schemas import Grant
from bbu_controller.schemas.vectors import to_receiver
from bbu_solver.model.receiver import own_gains

_HYSTERESIS = 2.0
"""Another RRH is worth a handover if its gain is this many times as high, or 3 dB."""


def handover_advice(pool: Pool, grant: Grant) -> str:
    """Return a sentence that names an RRH which hears a grant's UE clearly better, or none."""
    rrhs, subbands = pool.config.network.rrhs, pool.config.network.subbands
    usable = channels.usable(pool.channels, pool.config, rrhs, {grant.ue: pool.now_ms})
    receiver = to_receiver([entry.channel for entry in usable], rrhs, [grant.ue], subbands)
    gains = own_gains(receiver, subbands).mean(axis=(1, 2)).tolist()
    gain = dict(zip((rrh.id for rrh in rrhs), gains, strict=True))
    best, own = max(gain, key=gain.__getitem__), gain[grant.rrh]
    if gain[best] <= _HYSTERESIS * own:
        return ""
    how = f" {10 * math.log10(gain[best] / own):.0f} dB better" if own else ""
    return f" RRH {best} hears its UE{how}, and could take it over with the option choose_rrh."
