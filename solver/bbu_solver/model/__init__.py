"""The system model: the input and output of a solve, and the equations that relate them.

Each law is stated once, and every method and bound calls it:

    receiver   channels to gains, and gains and powers to SINRs
    rate       SINR to rate, and back
    latency    how a deadline is split between upload, propagation and execution
    cost       the watts or joules of sending and of computing
    alone      whether a task could meet its deadline with the network to itself

The functions of `rate`, `latency` and `cost` take floats or arrays, and compiled kernels call them
too. Only `verification` states these laws again, so that a fault here cannot pass its own check.
"""
