// What was refused or withdrawn, and why: the decision on show first, then earlier ones.

import { empty, find, html } from "./dom.js";

const LEAST_ROWS = 30;
const BROKEN = "It was accepted, but new channels or lost capacity have put its deadline out of reach.";

export function showRejections(history) {
  const entries = history.toReversed().flatMap(({ id, broken, rejected }) => [
    ...broken.map((task) => ({ id, task, reason: "broken", detail: BROKEN })),
    ...rejected.map((rejection) => ({ id, ...rejection })),
  ]);
  const counts = new Map();
  for (const { reason } of entries) counts.set(reason, (counts.get(reason) ?? 0) + 1);
  find("#rejections .counts").replaceChildren(
    ...[...counts.keys()].sort().map((reason) => pill(reason, `${counts.get(reason)} ${reason}`)),
  );

  const rows = entries.filter(({ id }, i) => i < LEAST_ROWS || id === history.at(-1).id).map(row);
  const none = empty("Nothing was rejected in these rounds.");
  find("#rejections .body").replaceChildren(...(rows.length ? rows : [none]));
}

const pill = (reason, words) => html("span", { class: `pill ${reason}` }, words);

const row = ({ id, task, reason, detail }) =>
  html(
    "div",
    { class: "rejection" },
    html("span", { class: "when" }, `#${id}`),
    html("span", { class: "id" }, task),
    pill(reason, reason),
    html("span", { class: "detail" }, detail),
  );
