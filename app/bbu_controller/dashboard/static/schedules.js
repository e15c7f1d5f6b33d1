// When each task runs and how fast, on the pool's clock, pieced together from a run of decisions.

/** Steps that end within this of a decision count as over: Unix times are exact to only 2e-4 ms. */
const ROUNDING_MS = 1e-3;

export const effectiveMs = (decision) => decision.effective_ms ?? decision.now_ms;

/** Whether it was made with the option `schedule`. */
export const isScheduled = (decision) => "deferred" in decision;

/** By task, oldest first: its `node`, its `steps`, and `isDropped` if they were cut short. */
export function cpuSchedules(history) {
  const schedules = new Map();
  for (const decision of history) {
    const sinceMs = effectiveMs(decision);
    const orders = [...decision.accepted, ...decision.updated, ...(decision.rescheduled ?? [])];
    for (const task of dropped(schedules, decision, orders)) {
      const schedule = schedules.get(task);
      if (schedule) Object.assign(schedule, { steps: until(schedule.steps, sinceMs), isDropped: true });
    }
    for (const order of orders) {
      const past = until(schedules.get(order.task)?.steps ?? [], sinceMs);
      const planned = stepsOf(order).map(({ from_ms, to_ms, cpu_hz }) => ({
        fromMs: sinceMs + from_ms,
        toMs: sinceMs + to_ms,
        hz: cpu_hz,
      }));
      schedules.set(order.task, { node: order.node, steps: [...past, ...planned] });
    }
  }
  return schedules;
}

/**
 * A constant share is a schedule of one step, from when the data reaches the node.
 * A task on spare capacity is shown with the steps that prove it to be on time.
 */
function stepsOf({ cpu_schedule, spare_schedule, cpu_hz, latency_ms }) {
  if (cpu_schedule) return spare_schedule ?? cpu_schedule;
  const from_ms = latency_ms.tx + latency_ms.propagation / 2;
  return [{ from_ms, to_ms: from_ms + latency_ms.execution, cpu_hz }];
}

/** With schedules a decision names every task that has cycles left, so any other has ended early. */
function dropped(schedules, decision, orders) {
  if (!isScheduled(decision)) return decision.broken;
  const named = new Set(orders.map((order) => order.task));
  const hasStepsLeft = ({ steps }) => steps.at(-1)?.toMs > effectiveMs(decision) + ROUNDING_MS;
  const ended = [...schedules].filter(([task, schedule]) => hasStepsLeft(schedule) && !named.has(task));
  return [...decision.broken, ...ended.map(([task]) => task)];
}

const until = (steps, endMs) =>
  steps.filter((step) => step.fromMs < endMs).map((step) => ({ ...step, toMs: Math.min(step.toMs, endMs) }));
