// One decision's scenario, solved again by every method. The pool is not touched.

import * as api from "./api.js";
import { empty, find, html, si, sum } from "./dom.js";

const PAPERS_METHODS = {
  "jto-ccp": "the paper's joint method",
  dto: "radio, then compute",
  asm: "alternating search",
};
const TIME_LIMIT_MS = 20_000;

const body = find("#comparison .body");

export function clearComparison() {
  body.replaceChildren(empty("Solve this decision's tasks again with the engine and with the paper's three methods."));
}

/** One method at a time, so that their times compare. */
export async function compare(pool, id, signal) {
  let stored;
  try {
    stored = await api.scenario(pool, id, signal);
  } catch (error) {
    if (!signal.aborted) body.replaceChildren(empty(error.message));
    return;
  }
  const { column, caption, entrants } = contest(stored);
  const names = entrants.map(({ options, about }) => html("th", { scope: "row" }, options.method, html("small", {}, about)));
  const rows = names.map((name) => html("tr", {}, name, remark("…")));
  const head = html("thead", {}, html("tr", {}, ["Method", "Accepted", column, "Time"].map((c) => html("th", {}, c))));
  body.replaceChildren(html("table", {}, head, html("tbody", {}, rows)), html("p", { class: "caption" }, caption));

  for (const [i, { scenario, options, cost }] of entrants.entries()) {
    try {
      const asked = { ...scenario, options: { ...scenario.options, ...options, time_limit_ms: TIME_LIMIT_MS } };
      rows[i].replaceChildren(names[i], ...cells(await api.solve(asked, signal), cost));
    } catch (error) {
      rows[i].replaceChildren(names[i], remark(error.message));
    }
  }
}

/**
 * The paper's methods get the round without whatever they cannot honour. If that changes it, the
 * engine has two rows: one for the round as it is, and one for the round that they get.
 */
function contest(stored) {
  const { schedule, objective } = stored.options;
  const { scenario: plain, changes } = withPapersRadioAndTasks(stored);
  const { scenario, executingJ } = schedule ? withConstantShares(plain) : { scenario: plain, executingJ: 0 };
  const costWith = (heldJ) => (summary) =>
    schedule ? si(summary.energy_j + heldJ, "J") : si(summary.objective, objective === "energy" ? "J" : "W");
  const entrant = (about, options) => ({ about, scenario, options, cost: costWith(executingJ) });

  const [own, shared] = schedule && !changes.length ? ["with schedules", "constant shares"] : ["this engine", "the paper's model"];
  const asItIs = { about: own, scenario: stored, options: { method: "jto" }, cost: costWith(0) };
  const likeThePaper = entrant(shared, { method: "jto", ...(schedule && { objective: "energy" }) });
  const papers = Object.entries(PAPERS_METHODS).map(([method, about]) =>
    entrant(about, { method, effort: "fast", ...(schedule && { objective: "power" }) }),
  );
  if (schedule) changes.push("executing tasks hold constant shares too");
  const caveat = schedule
    ? "Energy compares only at equal counts, and one round does not show the room kept for the next."
    : "Objectives compare only at equal counts: fewer tasks draw less power.";
  return {
    column: schedule ? "Energy" : "Objective",
    caption: changes.length ? `Below the first row, ${new Intl.ListFormat("en").format(changes)}. ${caveat}` : caveat,
    entrants: [asItIs, ...(changes.length ? [likeThePaper] : []), ...papers],
  };
}

/** Of a radio, the paper's methods honour only the efficiency and the gap. `changes` says what was taken away. */
function withPapersRadioAndTasks(stored) {
  const { receiver, mcs, mcs_table, min_sinr_db, max_sinr_db, subbands, ...radio } = stored.network.radio ?? {};
  const { choose_rrh, reliability, ...options } = stored.options;
  const { slack, ...declared } = stored;
  const changes = [
    receiver === "mmse" && "the receiver is MRC",
    (mcs || mcs_table) && "Shannon's rate replaces the MCSs",
    (min_sinr_db ?? max_sinr_db) !== undefined && "the SINR has no floor or cap",
    subbands > 1 && "every upload uses the whole band",
    choose_rrh && "no task changes its RRH",
    stored.tasks.some((task) => task.local) && "no task runs on its device",
    (reliability || slack) && "tasks are planned as declared, with no slack",
  ].filter(Boolean);
  if (!changes.length) return { scenario: stored, changes };
  const tasks = stored.tasks.map(({ local, running, ...task }) => ({
    ...task,
    running: running && { path: running.path, rate_bps: running.rate_bps },
  }));
  const network = { ...stored.network, radio };
  return { scenario: { ...declared, network, csi: stored.csi.map(atMidBand), tasks, options }, changes };
}

/** A channel with one vector: that of the part which holds the middle of the band. */
function atMidBand({ vectors = 1, ...channel }) {
  if (vectors === 1) return channel;
  const middle = (all) => {
    const [size, part] = [all.length / vectors, vectors >> 1];
    return all.slice(part * size, (part + 1) * size);
  };
  const { iq_base64, re, im } = channel;
  return { ...channel, ...(iq_base64 ? { iq_base64: btoa(middle(atob(iq_base64))) } : { re: middle(re), im: middle(im) }) };
}

/** Each executing task takes the least share that ends it in time off its node, for `executingJ` in all. */
function withConstantShares({ executing = [], foresight, ...scenario }) {
  let executingJ = 0;
  const nodes = scenario.network.nodes.map((node) => {
    const tasks = executing.filter((task) => task.node === node.id && task.to_ms > task.from_ms);
    const sharesHz = tasks.map((task) => (1e3 * task.cycles) / (task.to_ms - task.from_ms));
    executingJ += sum(tasks.map((task, i) => node.energy_coefficient * sharesHz[i] ** 2 * task.cycles));
    return { ...node, cpu_hz: Math.max(0, node.cpu_hz - sum(sharesHz)) };
  });
  const options = { ...scenario.options, schedule: false };
  return { scenario: { ...scenario, network: { ...scenario.network, nodes }, options }, executingJ };
}

const remark = (sentence) => html("td", { colspan: 3 }, sentence);

function cells({ summary, broken, deferred = [], local = [] }, cost) {
  const others = Object.entries({ "on\u00a0device": local, deferred, broken }).filter(([, tasks]) => tasks.length);
  return [
    [`${summary.accepted + local.length} of ${summary.requested}`, ...others.map(([fate, tasks]) => `${tasks.length}\u00a0${fate}`)].join(", "),
    cost(summary),
    `${si(summary.solve_ms / 1e3, "s")}${summary.stopped === "time_limit" ? ", cut short" : ""}`,
  ].map((words) => html("td", {}, words));
}
