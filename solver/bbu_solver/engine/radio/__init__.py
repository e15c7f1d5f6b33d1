"""The outer loop's choices for the radio. Each gives the convex step other gains or rate laws.

channels          the channel vectors in the form that the kernels read
gains             the kernel that turns sub-bands, RRHs and powers into one matrix of gains
uplink            the gains of one problem, under any assignment and powers
rate_laws         the convex laws that stand in for an MCS table
combiners         the renewal of the gains for a solution's powers
link_adaptation   the choice of each task's MCS
adaptation        the search under one assignment, in turn with the last two
assignment        the choice of each task's sub-bands and RRH, by `best_response`
enumeration       that choice for a small problem, by `branch_and_bound`
interference      the SINRs that both of those kernels keep up to date
"""
