"""Schedules: CPU over time in place of constant shares. docs/schedules.md is the guide.

With its upload time fixed, a task is a *job* for its node: cycles to run between a release time and
a due time. The radio, links and fronthauls are as without schedules, since all uploads start at
once.

    planner     the interface to the outer loop
    search      the order of the search, and `start` its beginning from constant shares
    insertion   the kernel that puts tasks on routes
    scheduler   the steps of the search: schedule the nodes, and solve for the upload times
    asymptotes  the nodes' cost in the form that the convex step takes
    jobs        the kernels between uploads and the nodes' jobs
    node/       one node's cheapest schedule for its jobs
    forecast    the prices of the capacity that later tasks will want, from `congestion`
    outcome     the allocation, its bound, and what keeps each other task out
"""
