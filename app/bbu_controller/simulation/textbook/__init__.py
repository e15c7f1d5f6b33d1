"""The baselines as a real network would run them, for simulations of the truth.

They use no pool. `player` ties together `admission` in every round and, in every slot, each cell's
`scheduler` and each node's `speed`. They know what a pool is told: the declared cycles, the
reported channels and the progress. `workload` turns those into the cycles to expect.
"""
