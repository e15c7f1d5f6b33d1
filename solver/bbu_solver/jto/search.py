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
    weights = bench.instance.tasks["weight"][bench.candidates]
    if not len(weights):
        return plan
    admission, stage = Admission(bench), stage_budget(len(weights))
    if effort == "thorough":
        stage *= 10

    plan = admission.fill(plan, bench.work + stage)
    plan = settled = improve(bench, plan, bench.work + stage)
    plan = admission.fill(plan, bench.work + stage / 2)

    limit, budget = bound(plan.weight), bench.work + stage
    failures = LONG_SHOTS * (1 if weights.min() == weights.max() else 4)
    while plan.weight < limit and failures and bench.work < budget and not bench.clock.is_up():
        if (trial := admission.long_shot(plan, budget)) is None:
            break
        failures -= trial is plan
        plan = trial if trial is plan else admission.fill(trial, budget)

    budget, rough = bench.work + stage, plan is not settled
    while True:
        if rough:
            plan = improve(bench, plan, budget)
        polished = try_exchanges(bench, try_ejections(bench, plan, budget), budget)
        if polished is plan:
            break
        plan, rough = polished, True
    if rough and plan.weight < limit:
        fuller = admission.fill(plan, budget)
        plan = plan if fuller is plan else improve(bench, fuller, budget)
    plan = prune(bench, plan)

    if effort == "thorough":
        return explore(bench, plan, THOROUGH * max(1.0, len(weights) / 300), limit)
    return explore(bench, plan, FEW_TASKS_BUDGET, limit) if plan.size <= FEW_TASKS else plan
