"""The local search for a set of tasks and a route for each. `stages` gives its order.

The estimates only propose. Every batch of moves is confirmed by a solve of the convex program, and
a smaller batch follows a failure. Each stage returns the solution it was given, or a better one.
"""
