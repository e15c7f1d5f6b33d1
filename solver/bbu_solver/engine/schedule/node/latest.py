"""The latest time at which each job of a node could be released."""

import math

from bbu_solver.kernels.compiler import inner
from bbu_solver.support.arrays import Floats, Ints, Records


@inner
def find_latest_releases(
    all_jobs: Records, jobs: Ints, capacity_hz: float, max_speed_hz: float, scratch: Floats
) -> None:
    """Set each job's `latest_s` to when it starts if all run as late as possible.

    This is earliest-deadline-first with time reversed: going back from the last due time, the node
    runs the jobs that are released last. Any releases up to these times fit together, so they turn
    the node's capacity into one limit per job. Without a top speed, the jobs' own releases fit
    exactly if none is past its limit. With one, they may fit even so.

    `jobs` holds the node's indices into `all_jobs`, and is sorted here. `scratch` has the shape
    (2, jobs).
    """
    left, speed, now = scratch[0], scratch[1], -math.inf
    for k in range(len(jobs)):  # An insertion sort, by falling release.
        index, place = jobs[k], k
        while place and all_jobs[jobs[place - 1]].release_s < all_jobs[index].release_s:
            jobs[place] = jobs[place - 1]
            place -= 1
        jobs[place] = index
    for k in range(len(jobs)):
        job = all_jobs[jobs[k]]
        left[k], job.latest_s, now = job.cycles, -math.inf, max(now, job.due_s)
    while True:
        free_hz, earlier, ending = capacity_hz, -math.inf, -1
        for k in range(len(jobs)):
            job, speed[k] = all_jobs[jobs[k]], 0.0
            if job.due_s < now:
                if job.due_s > earlier:
                    earlier, ending = job.due_s, -1
            elif job.latest_s == -math.inf and free_hz > 0.0:
                speed[k] = min(free_hz, max_speed_hz)
                free_hz -= speed[k]
                if now - left[k] / speed[k] > earlier:
                    earlier, ending = now - left[k] / speed[k], k
        if earlier == -math.inf:
            return
        for k in range(len(jobs)):
            left[k] = max(left[k] - speed[k] * (now - earlier), 0.0)
        if ending >= 0:
            all_jobs[jobs[ending]].latest_s = earlier
        now = earlier
