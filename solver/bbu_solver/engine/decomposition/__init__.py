"""A placement of all tasks at once, by dual decomposition.

The local search moves two or three tasks at a time, each into room that exists. On a crowded
network that is slow, and it cannot re-sort hundreds of tasks among full nodes. Here capacities are
soft instead: each has a price that rises with its load, and every task in turn takes the route and
time ratio that cost it least, or stays out. A pass over all tasks costs far less than one Newton
step of the convex program.

    prices      the exponential method of multipliers, for nodes, links and fronthauls
    choice      one task's cheapest route and time ratio at those prices
    passes      the iteration, with the prices of interference
    rounding    a valid solution from its result, or from any other candidate, with no solve

The result may overload a little, and is only a candidate for the convex step.
"""
