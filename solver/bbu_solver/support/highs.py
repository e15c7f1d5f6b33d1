"""Assign tasks to capacities with HiGHS."""

from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from bbu_solver.support.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Assignment:
    """The result of `assign`."""

    chosen: Bools | None
    """The mask of the chosen alternatives in the best integer solution found, if any."""
    least_cost: float
    """A lower bound on the cost, to the solver's tolerance. It may be minus infinity."""
    prices: Floats
    """The dual price of each capacity, at least 0. Only a fractional problem has any above 0."""


def assign(
    cost: Floats,
    task: Ints,
    use: sparse.coo_array,
    *,
    every_task: bool,
    search_nodes: int,
    limit_s: float,
    start: Bools | None = None,
) -> Assignment:
    """Choose among P alternatives, each of one task: at most one per task, or exactly one.

    `use`, of shape (capacities, P), is the share of each capacity that an alternative takes.
    Branch and bound stops after `search_nodes`, which unlike a time limit gives the same answer
    every time. With 0, alternatives may be chosen in part. `start` is a choice known to fit.
    """
    integer = search_nodes > 0
    _, row = np.unique(task, return_inverse=True)
    choices = sparse.coo_array((np.ones(len(task)), (row, np.arange(len(task)))))
    matrix = sparse.vstack([use, choices], format="csc")
    capacities, tasks = use.shape[0], choices.shape[0]

    model = highspy.HighsLp()
    model.num_row_, model.num_col_ = matrix.shape
    model.col_cost_ = cost
    model.col_lower_, model.col_upper_ = np.zeros(len(task)), np.ones(len(task))
    model.row_lower_ = np.repeat([-np.inf, 1 if every_task else -np.inf], [capacities, tasks])
    model.row_upper_ = np.ones(capacities + tasks)
    model.a_matrix_.start_, model.a_matrix_.index_ = matrix.indptr, matrix.indices
    model.a_matrix_.value_ = matrix.data
    if integer:
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(task)

    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", limit_s)
    solver.setOptionValue("mip_max_nodes", search_nodes)
    # These sub-searches do not count towards the nodes, and can take seconds each.
    for heuristic in ("rins", "rens", "root_reduced_cost"):
        solver.setOptionValue(f"mip_heuristic_run_{heuristic}", False)
    solver.setOptionValue("mip_allow_restart", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    solver.passModel(model)
    if start is not None:
        solver.setSolution(len(task), np.arange(len(task), dtype=np.int32), start.astype(float))
    solver.run()

    info, solution = solver.getInfo(), solver.getSolution()
    found = integer and info.primal_solution_status == highspy.kSolutionStatusFeasible
    bounded = integer and solver.getModelStatus() in (
        highspy.HighsModelStatus.kOptimal,
        highspy.HighsModelStatus.kSolutionLimit,
        highspy.HighsModelStatus.kTimeLimit,
    )
    duals = solution.row_dual[:capacities] if solution.dual_valid else np.zeros(capacities)
    return Assignment(
        chosen=np.array(solution.col_value) > 0.5 if found else None,
        least_cost=info.mip_dual_bound if bounded else -np.inf,
        prices=np.maximum(np.negative(duals), 0),
    )
