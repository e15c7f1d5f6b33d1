// Each running task's wait, upload, propagation and execution, or its run on its own device, against its deadline.

import { chooseTask, markChosen } from "./choice.js";
import { brief, empty, find, html, plural, si } from "./dom.js";
import { describeHandover, subbandRange } from "./radio.js";

const MOST_ROWS = 300;
const WIDEST_RATIO = 25;

const body = find("#deadlines .body");
body.onpointermove = (event) => chooseTask(event.target.closest(".task")?.dataset.task);
body.onpointerleave = () => chooseTask(undefined);

export function showDeadlines({ running: offloaded, onDevices }) {
  const running = [...offloaded, ...onDevices];
  const hasMcs = offloaded.some(({ grant }) => "mcs" in grant);
  const tasks = running.slice(0, MOST_ROWS).sort((a, b) => a.deadlineMs - b.deadlineMs);
  const longestMs = tasks.at(-1)?.deadlineMs;
  const shareAScale = longestMs <= WIDEST_RATIO * tasks[0]?.deadlineMs;
  const rows = tasks.map((task) => row(task, shareAScale ? longestMs : task.deadlineMs, hasMcs));
  body.classList.toggle("with-mcs", hasMcs);
  find("#deadlines .legend .local").hidden = !onDevices.length;
  body.replaceChildren(...(rows.length ? rows : [empty("No task is running.")]));
  markChosen();

  const count = plural(running.length, "task");
  find("#deadlines .caption").textContent = !rows.length
    ? ""
    : `${rows.length < running.length ? `${rows.length} of ${count}` : count}, as granted. ` +
      `The faint part is still to come, and the mark is the deadline${shareAScale ? "" : ", each on its own scale"}.`;
}

/** A task that runs on its device has no `grant`. */
function row({ task, grant, handover, peakHz, isNew, deadlineMs, elapsedMs, partsMs }, scaleMs, hasMcs) {
  const share = (ms) => `${(100 * ms) / scaleMs}%`;
  const parts = Object.entries(partsMs);
  const title = [
    `${task.id}: ${grant ? [grant.rrh, ...grant.path].join(" → ") : `on its device, ${task.ue}`}`,
    grant
      ? `${si(grant.power_w, "W")}, SINR ${brief(grant.sinr_db)} dB, ${si(grant.rate_bps, "bit/s")}, up to ${si(peakHz, "Hz")}`
      : si(peakHz, "Hz"),
    grant && [subbandRange(grant), describeHandover(handover)].filter(Boolean).join(", "),
    parts.map(([name, ms]) => `${name} ${brief(ms)} ms`).join(", "),
  ].filter(Boolean).join("\n");
  return html(
    "div",
    { class: isNew ? "task new" : "task", "data-task": task.id, title },
    html("span", { class: "id" }, task.id),
    html("span", { class: "node" }, grant?.node ?? task.ue),
    hasMcs && html("span", { class: "mcs" }, grant && "mcs" in grant && `MCS ${grant.mcs}`),
    html(
      "div",
      { class: "bar" },
      parts.map(([name, ms]) => html("div", { class: name, style: { width: share(ms) } })),
      html("div", { class: "ahead", style: { left: share(elapsedMs) } }),
      html("div", { class: "deadline", style: { left: share(deadlineMs) } }),
    ),
    html("span", { class: "due" }, `${brief(deadlineMs)} ms`),
  );
}
