"""Give every job all of its cycles, as a maximum flow (Horn, 1974).

Work flows from each job to the intervals of its window. An arc carries at most what the job's top
speed does in that interval, and an interval at most what the node does. The jobs fit exactly when
the flow carries all of their work, so this is both the test and the way to make a schedule exact.
"""

from bbu_solver.engine.schedule.node.types import Grid
from bbu_solver.kernels.compiler import constant, inner, merged
from bbu_solver.model.tolerances import ROUNDING
from bbu_solver.support.arrays import Floats, Ints

FULL = 1.0 - 1e-13
"""The highest allowed utilisation, so that speeds summed in any order stay within capacity."""
_NO_ROOM = 1e-15
"""Spare capacity below this fraction of the node is rounding error."""
_COMPLETE, _ENOUGH = 1e-13, 0.1 * ROUNDING
"""Augmenting ends once a job lacks the first fraction of its work. Lacking the second fails."""
_UNSEEN = constant(-1)


@inner
def complete(grid: Grid, speed: Floats, load: Floats, marks: Ints) -> bool:
    """Turn any (n, m) `speed` ≥ 0 into a feasible schedule near it. Return False if none exists.

    `load` becomes each interval's sum of speeds. `marks` is working space of shape (3, n + m).
    """
    n, m = speed.shape
    for k in range(n):
        done = _work_done(grid, speed, k)
        for i in range(grid.first[k], grid.end[k] if done > 0.0 else 0):
            speed[k, i] = min(speed[k, i] * grid.work[k] / done, grid.max_speed)
    for i in range(m):
        load[i] = 0.0
        for k in range(n):
            load[i] += speed[k, i]
        if load[i] > FULL:
            for k in range(n):
                speed[k, i] *= FULL / load[i]
            load[i] = FULL

    for k in range(n):  # Small jobs come first, so what rounding leaves short falls on large ones.
        missing = grid.work[k] - _work_done(grid, speed, k)
        for may_open in (False, True):
            while missing > _COMPLETE * grid.work[k]:
                added = _augment(grid, speed, load, marks, k, missing, may_open)
                if added == 0.0:
                    break
                missing -= added
        if missing > _ENOUGH * grid.work[k]:
            return False
    return True


@inner
def _work_done(grid: Grid, speed: Floats, k: int) -> float:
    done = 0.0
    for i in range(grid.first[k], grid.end[k]):
        done += grid.length[i] * speed[k, i]
    return done


@merged
def _augment(
    grid: Grid, speed: Floats, load: Floats, marks: Ints, job: int, wanted: float, may_open: bool
) -> float:
    """Add work to `job` along a shortest augmenting path, and return how much.

    The path goes from a job to an interval where it can run faster, and from there to a job that
    can run slower. Unless `may_open`, no job gets a step in an interval where it has none.
    """
    n, m = speed.shape
    entered_by, yields_in, queue = marks[0], marks[1], marks[2]
    for i in range(m):
        entered_by[i] = _UNSEEN
    for k in range(n):
        yields_in[k] = _UNSEEN
    queue[0], head, tail, last = job, 0, 1, _UNSEEN
    while head < tail and last == _UNSEEN:
        k = queue[head]
        head += 1
        for i in range(grid.first[k], grid.end[k]):
            is_open = (may_open or speed[k, i] > 0.0) and speed[k, i] < grid.max_speed * FULL
            if entered_by[i] != _UNSEEN or not is_open:
                continue
            entered_by[i] = k
            if FULL - load[i] > _NO_ROOM:
                last = i
                break
            for j in range(n):
                runs = speed[j, i] * grid.length[i] > _NO_ROOM * grid.work[j]
                if runs and j != job and yields_in[j] == _UNSEEN:
                    yields_in[j], queue[tail] = i, j
                    tail += 1
    if last == _UNSEEN:
        return 0.0

    amount, i = min(wanted, (FULL - load[last]) * grid.length[last]), last
    while i != _UNSEEN:
        k = entered_by[i]
        amount = min(amount, (grid.max_speed - speed[k, i]) * grid.length[i])
        i = yields_in[k]
        if i != _UNSEEN:
            amount = min(amount, speed[k, i] * grid.length[i])
    load[last] += amount / grid.length[last]
    i = last
    while i != _UNSEEN:
        k = entered_by[i]
        speed[k, i] = min(speed[k, i] + amount / grid.length[i], grid.max_speed)
        i = yields_in[k]
        if i != _UNSEEN:
            speed[k, i] = max(speed[k, i] - amount / grid.length[i], 0.0)
    return amount
