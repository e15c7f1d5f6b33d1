"""The baselines as a pool runs them: round by round, in a network that does as it is told.

`device` offloads nothing. The others offload everything, and differ only in where they place a
task: `admission` plans their round, `uplink` sets the powers, `routes` finds the nodes that fit,
`processor` runs one node by earliest deadline first, and `placement` chooses the node.
`to_decision` verifies a plan.
"""
