"""The search for a set of tasks and a route for each.

For a fixed set and placement the problem is convex, and `convex` solves it exactly. Its prices feed
the `market`, which estimates thousands of moves in the time of one solve. `admission`, `placement`
and `exploration` steer between the two, in the order given here.
"""

from collections.abc import Callable

from bbu_solver.jto.admission import Admission, prune
from bbu_solver.jto.exploration import explore
from bbu_solver.jto.placement import improve, try_ejections, try_exchanges
from bbu_solver.jto.plan import Plan
from bbu_solver.jto.workbench import Workbench
from bbu_solver.options import Effort

# Budgets, in units of `Workbench.work`.
STAGE_PER_PAIR, STAGE_LEAST, STAGE_MOST = 1.6, 8_000.0, 300_000.0
"""What each stage of `fast` may spend grows with the square of the number of tasks."""
THOROUGH = 3_000_000.0
FEW_TASKS, FEW_TASKS_BUDGET = 12, 2_000.0
"""With few tasks accepted each choice counts for much, and solves are cheap: explore a little."""
LONG_SHOTS = 2
"""How many may fail. Unequal weights allow four times as many, since one task may oust others."""


def stage_budget(tasks: int) -> float:
    return min(max(STAGE_PER_PAIR * tasks**2, STAGE_LEAST), STAGE_MOST)


def search(bench: Workbench, plan: Plan, effort: Effort, bound: Callable[[float], float]) -> Plan:
    """Improve on a valid plan. Given a weight that is reached, `bound` bounds that of any plan."""
    tasks = bench.count
    if not tasks:
        return plan
    plan = _descend(bench, plan, stage_budget(tasks), bound)
    if plan.size <= FEW_TASKS:
        plan = explore(bench, plan, FEW_TASKS_BUDGET, bound(plan.weight))
    if effort == "thorough":
        plan = _descend(bench, plan, 10 * stage_budget(tasks), bound)
        plan = explore(bench, plan, THOROUGH * max(1.0, tasks / 300), bound(plan.weight))
    return plan


def _descend(bench: Workbench, plan: Plan, stage: float, bound: Callable[[float], float]) -> Plan:
    admission = Admission(bench)
    plan = admission.fill(plan, bench.work + stage)
    plan = settled = improve(bench, plan, bench.work + stage)
    plan = admission.fill(plan, bench.work + stage / 2)
    limit = bound(plan.weight)
    plan = _take_long_shots(bench, admission, plan, limit, bench.work + stage)

    budget, changed = bench.work + stage, plan is not settled
    while True:
        if changed:
            plan = improve(bench, plan, budget)
        polished = try_exchanges(bench, try_ejections(bench, plan, budget), budget)
        if polished is plan:
            break
        plan, changed = polished, True
    if changed and plan.weight < limit:
        fuller = admission.fill(plan, budget)
        plan = plan if fuller is plan else improve(bench, fuller, budget)
    return prune(bench, plan)


def _take_long_shots(
    bench: Workbench, admission: Admission, plan: Plan, limit: float, budget: float
) -> Plan:
    weights = bench.instance.tasks["weight"][bench.candidates]
    hope = LONG_SHOTS * (1 if weights.min() == weights.max() else 4)
    while plan.weight < limit and hope and bench.work < budget and not bench.clock.is_up():
        if (trial := admission.long_shot(plan, budget)) is None:
            break
        if trial is plan:
            hope -= 1
        else:
            plan = admission.fill(trial, budget)
    return plan
