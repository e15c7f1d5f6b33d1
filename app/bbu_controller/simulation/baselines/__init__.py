"""Textbook policies to compare the engine with.

`device` offloads nothing. The others offload everything, and differ only in where they place a
task: `admission` plans their round, `uplink` keeps account of the radio, `processor` runs one node
by earliest deadline first, and `placement` chooses the node. `to_decision` verifies a plan.
"""
