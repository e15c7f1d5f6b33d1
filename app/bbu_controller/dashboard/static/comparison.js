// One decision's scenario, solved again by every method. The pool is not touched.

import * as api from "./api.js";
import { empty, find, html, si } from "./dom.js";

const METHODS = {
  jto: "this engine",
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
  const rows = Object.entries(METHODS).map(([method, about]) => {
    const name = html("th", { scope: "row" }, method, html("small", {}, about));
    return { method, name, row: html("tr", {}, name, remark("…")) };
  });
  const columns = ["Method", "Accepted", "Objective", "Time"].map((c) => html("th", {}, c));
  const head = html("thead", {}, html("tr", {}, columns));
  body.replaceChildren(
    html("table", {}, head, html("tbody", {}, rows.map(({ row }) => row))),
    html("p", { class: "caption" }, "Objectives compare only at equal counts: fewer tasks draw less power."),
  );

  const stored = api.scenario(pool, id, signal);
  for (const { method, name, row } of rows) {
    try {
      const scenario = await stored;
      const options = { ...scenario.options, method, time_limit_ms: TIME_LIMIT_MS };
      if (method !== "jto") options.effort = "fast";
      row.replaceChildren(name, ...cells(await api.solve({ ...scenario, options }, signal), options));
    } catch (error) {
      row.replaceChildren(name, remark(error.message));
    }
  }
}

const remark = (sentence) => html("td", { colspan: 3 }, sentence);

function cells({ summary, broken }, options) {
  return [
    `${summary.accepted} of ${summary.requested}${broken.length ? `, ${broken.length} broken` : ""}`,
    si(summary.objective, options.objective === "energy" ? "J" : "W"),
    `${si(summary.solve_ms / 1e3, "s")}${summary.stopped === "time_limit" ? ", cut short" : ""}`,
  ].map((words) => html("td", {}, words));
}
