// The promises that a pool has kept against its target, and what it has learned from progress reports.

import { empty, find, html } from "./dom.js";

/** Hidden for a pool that has no target and gets no progress. */
export function showReliability({ reliability }) {
  find("#reliability").hidden = !reliability;
  if (!reliability) return;
  const { warning, kinds, rrhs, margin_db } = reliability;
  find("#reliability .warning").hidden = !warning;
  find("#reliability .warning").textContent = warning ?? "";
  find("#promises").replaceChildren(...promises(reliability));
  find("#kinds").replaceChildren(kinds.length ? kindsTable(kinds) : empty("No task's cycles have been reported."));
  find("#margins").replaceChildren(rrhs.length ? marginsTable(rrhs, margin_db) : empty("No upload has been reported."));
}

/** Rounded down, so that 100% means all. */
const sharePercent = (share, digits) => `${Math.floor(share * 10 ** (digits + 2) + 1e-6) / 10 ** digits}%`;

function promises({ target, kept, missed, recent_share_kept: recent }) {
  const aim = target && `target ${sharePercent(target, 3)}`;
  const count = (value) => value.toLocaleString("en");
  if (recent === undefined) return [html("p", { class: "figure" }, html("strong", {}, "–"), aim)];
  const verdict = recent >= target ? ["met", "on target"] : ["short", "below target"];
  return [
    html("p", { class: "figure" }, html("strong", {}, sharePercent(recent, 2)), "of recent promises kept"),
    aim && html("p", {}, html("span", { class: `pill ${verdict[0]}` }, verdict[1]), ` ${aim}`),
    html("p", { class: "caption" }, `In all, ${count(kept)} kept and ${count(missed)} missed.`),
  ].filter(Boolean);
}

/** The pool lists its kinds by when it last heard of them, which would shuffle the rows. */
function kindsTable(kinds) {
  const times = (ratio) => (ratio === undefined ? "–" : `×${ratio.toFixed(2)}`);
  const rows = kinds
    .toSorted((a, b) => (a.kind ?? "").localeCompare(b.kind ?? ""))
    .map(({ kind, tasks, median_ratio, spread, limit_ratio }) => [
      kind ?? html("i", {}, "no kind"),
      tasks.toLocaleString("en"),
      times(median_ratio),
      `±${Math.round(100 * spread)}%`,
      times(limit_ratio),
    ]);
  return table(["Kind", "Tasks", "Median cycles", "Spread", "Safe up to"], rows);
}

function marginsTable(rrhs, plannedDb) {
  const decibels = (db) => `${db.toFixed(1)} dB`;
  const rows = rrhs.toSorted((a, b) => a.rrh.localeCompare(b.rrh)).map(({ rrh, margin_db }) => [rrh, decibels(margin_db)]);
  const planned = plannedDb === undefined ? [] : [[html("i", {}, "added in rounds"), decibels(plannedDb)]];
  return table(["RRH", "SINR margin"], [...planned, ...rows]);
}

function table(headers, rows) {
  const row = ([name, ...cells]) => html("tr", {}, html("th", { scope: "row" }, name), cells.map((cell) => html("td", {}, cell)));
  return html("table", {}, html("thead", {}, html("tr", {}, headers.map((h) => html("th", {}, h)))), html("tbody", {}, rows.map(row)));
}
