"""The baselines as a real network would run them, for simulations of the truth.

They use no pool. `controller` admits tasks in every round and, in every slot, runs each cell's
`scheduler` and sets each node's `speed`. It knows what a pool is told: the declared cycles, the
reported channels and the progress. From those, `workload` estimates the cycles, and
`power_control` the rates.
"""
