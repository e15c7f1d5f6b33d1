"""Estimates of the change of merit that a move causes, in well under a microsecond each.

The merit is ln(objective) plus a penalty on overloads, and a price is a constraint's multiplier in
the last solve. A move admits a task, drops it or gives it another route, perhaps with a second task
that makes room. Solving the convex program after each would take hundreds of times as long. But at
fixed prices the Lagrangian is one term per task and one per resource,

    change of merit ≈ change of (Σ_tasks cost_k + Σ_resources λ·(load − capacity))

and a move changes only the terms of its own tasks and resources. The estimate has four parts.

1. `interference`: what an SINR costs a task, in its own power and in the others'.
2. `response`: the task's cheapest time ratio on a route at current prices, and so its cost and its
   loads. New less old, with the loads at their prices, is the move's *reduced cost*.
3. `congestion`: a move is no small step, so prices rise where it adds load, until the other users
   have shed as much. That second-order term has a closed form per resource.
4. `cross_term`: a task sheds CPU by sending faster, and rate by computing faster, so it cannot shed
   both. That adds a cross term where a node and a link are tight together.

`estimate` adds these up for one move. `neighbourhood` finds a task's best move, and `sweep` makes
a batch of them. Every cost here is a share of the solution's objective, and so to first order a
change of the merit, ln(objective). tests/solver/engine/test_moves.py holds them against solves.
"""
