"""The engine behind method `jto`. docs/engine.md is its guide, and `algorithm` its entry point.

algorithm       chooses what runs
outer_loop      uploads in flight, combiners, MCSs and devices, over a `planner`
shares          the planner for constant CPU shares, which runs `search/`
schedule/       the planner for CPU over time
radio/          the choice of combiners, MCSs, sub-bands and RRHs
search/         the choice of tasks and routes: it tries what `moves/` proposes on `convex/`
decomposition/  starting points that place all tasks at once
moves/          quick estimates, from prices, of what admitting, moving or dropping would gain
convex/         the best powers and CPU shares for a fixed set of tasks on fixed routes, with prices
"""
