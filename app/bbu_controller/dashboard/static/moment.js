// The state of a pool at one decision, pieced together from the decisions that led up to it.

import * as api from "./api.js";
import { cpuSchedules, effectiveMs } from "./schedules.js";

const MOST_SCENARIOS = 40;

/** A decision names no deadlines and no network, so those come from its scenario. */
export class Moments {
  #pool;
  #signal;
  #scenarios = new Map();

  constructor(pool, signal) {
    this.#pool = pool;
    this.#signal = signal;
  }

  /** `history` ends with the decision that is wanted. */
  async at(history) {
    const decision = history.at(-1);
    const schedules = cpuSchedules(history);
    const grants = grantsInForce(history, schedules);
    const runs = deviceRuns(history);
    const newestFirst = [...grants, ...runs].map(({ admission }) => admission.id).sort((a, b) => b - a);
    const origins = [...new Set([decision.id, ...newestFirst])];
    const kept = new Map(origins.slice(0, MOST_SCENARIOS).map((id) => [id, this.#scenario(id)]));
    this.#scenarios = kept;

    const { network } = await kept.get(decision.id);
    // The scenario of an earlier decision may have dropped out of the pool's history.
    const taskOf = async (admission, name) => (await kept.get(admission.id)?.catch(() => undefined))?.tasks.get(name);
    const [running, onDevices] = [[], []];
    for (const entry of grants) {
      const task = await taskOf(entry.admission, entry.grant.task);
      if (task) running.push(progress(entry, task, decision));
    }
    for (const entry of runs) {
      const task = await taskOf(entry.admission, entry.run.task);
      if (task) onDevices.push(progressOnDevice(entry, task, decision));
    }
    return { decision, network, running, onDevices: onDevices.filter(({ isOver }) => !isOver), schedules };
  }

  #scenario(id) {
    if (this.#scenarios.has(id)) return this.#scenarios.get(id);
    const pending = api
      .scenario(this.#pool, id, this.#signal)
      .then(({ network, tasks }) => ({ network, tasks: new Map(tasks.map((t) => [t.id, t])) }));
    pending.catch(() => {}); // It is awaited later, or not at all.
    return pending;
  }
}

/** The latest grant of each task that has neither run its course nor been dropped; newest first. */
function grantsInForce(history, schedules) {
  const grants = new Map();
  for (const decision of history) {
    const sinceMs = effectiveMs(decision);
    for (const grant of decision.accepted) {
      grants.set(grant.task, { grant, sinceMs, admission: decision });
    }
    for (const grant of decision.updated) {
      const entry = grants.get(grant.task);
      if (!entry) continue;
      if (grant.rrh !== entry.grant.rrh) entry.formerRrh = entry.grant.rrh;
      Object.assign(entry, { grant, sinceMs });
    }
  }
  const inForce = [];
  for (const [task, entry] of grants) {
    const { steps, isDropped } = schedules.get(task);
    const endsMs = steps.at(-1)?.toMs + entry.grant.latency_ms.propagation / 2;
    if (!isDropped && endsMs > history.at(-1).now_ms) inForce.push({ ...entry, steps, endsMs });
  }
  return inForce.reverse();
}

/** Each task that was left to its device, newest first. Only its scenario tells how long it runs. */
const deviceRuns = (history) =>
  history.flatMap((admission) => (admission.local ?? []).map((run) => ({ run, admission }))).reverse();

/** When the task's deadline began to count. */
const createdAt = (task, admission) => Math.min(task.created_ms ?? Infinity, admission.now_ms);

function progressOnDevice({ run, admission }, task, decision) {
  const createdMs = createdAt(task, admission);
  const runMs = (1e3 * task.cycles) / run.cpu_hz;
  return {
    task,
    peakHz: run.cpu_hz,
    isNew: admission === decision,
    isOver: effectiveMs(admission) + runMs <= decision.now_ms,
    deadlineMs: task.deadline_ms,
    elapsedMs: decision.now_ms - createdMs,
    partsMs: { waiting: effectiveMs(admission) - createdMs, local: runMs },
  };
}

/** The other RRH that last served the task or, failing that, reported it. Undefined if there is none. */
function handoverOf(task, grant, formerRrh) {
  const rrh = formerRrh ?? task.rrh ?? grant.rrh;
  return rrh === grant.rrh ? undefined : { rrh, wasServing: formerRrh !== undefined };
}

/** Durations count from the moment when the task's deadline began to. Execution includes any wait for CPU. */
function progress({ grant, sinceMs, admission, steps, endsMs, formerRrh }, task, decision) {
  const createdMs = createdAt(task, admission);
  const uploadedMs = sinceMs + grant.latency_ms.tx;
  return {
    task,
    grant,
    handover: handoverOf(task, grant, formerRrh),
    peakHz: Math.max(...steps.map((step) => step.hz)),
    isNew: admission === decision,
    phase: decision.now_ms < uploadedMs ? "upload" : "execution",
    deadlineMs: task.deadline_ms,
    elapsedMs: decision.now_ms - createdMs,
    partsMs: {
      waiting: effectiveMs(admission) - createdMs,
      upload: uploadedMs - effectiveMs(admission),
      propagation: grant.latency_ms.propagation,
      execution: endsMs - uploadedMs - grant.latency_ms.propagation,
    },
  };
}
