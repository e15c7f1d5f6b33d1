// The uplink band at each serving RRH: which uploads use which sub-bands, and where they overlap.

import { chooseTask, markChosen } from "./choice.js";
import { brief, find, html, plural, si, svg } from "./dom.js";
import { describeHandover, subbandRange } from "./radio.js";

/** Of a larger network, only the RRHs with the most uploads are drawn. */
const MOST_RRHS = 12;
const MOST_ROWS = 60;
/** The overlap plot holds at least this many uploads, so that its scale rarely moves. */
const LEAST_LAYERS = 4;

const body = find("#band .body");
body.onpointermove = (event) => chooseTask(event.target.closest("[data-task]")?.dataset.task);
body.onpointerleave = () => chooseTask(undefined);

/** Hidden for a radio without sub-bands. */
export function showBand({ decision, network, running }) {
  const subbands = network.radio?.subbands ?? 1;
  find("#band").hidden = subbands === 1;
  if (subbands === 1) return body.replaceChildren();

  // An upload that ends before the decision takes effect never meets these on the air.
  const granted = new Set([...decision.accepted, ...decision.updated].map((grant) => grant.task));
  const uploads = running.filter(({ task }) => granted.has(task.id));
  const everywhere = layers(uploads, subbands);
  const cells = network.rrhs.map(({ id }) => ({ id, uploads: uploads.filter(({ grant }) => grant.rrh === id) }));
  const busiest = new Set(cells.toSorted((a, b) => b.uploads.length - a.uploads.length).slice(0, MOST_RRHS));
  body.replaceChildren(...cells.filter((cell) => busiest.has(cell)).map((cell) => figure(cell, everywhere)));
  markChosen();
  find("#band .caption").textContent =
    (busiest.size < cells.length ? `The busiest ${busiest.size} of ${cells.length} RRHs. ` : "") +
    `${plural(uploads.length, "upload")} on ${subbands} sub-bands of ${si(network.bandwidth_hz / subbands, "Hz")}, as granted. ` +
    "The plot above each list counts the uploads on each sub-band, which interfere with one another.";
}

/** The number of uploads on each sub-band. */
function layers(uploads, subbands) {
  const counts = Array(subbands).fill(0);
  for (const { grant } of uploads) {
    for (let i = 0; i < grant.subbands; i++) counts[grant.first_subband + i] += 1;
  }
  return counts;
}

function figure({ id, uploads }, everywhere) {
  const subbands = everywhere.length;
  const own = layers(uploads, subbands);
  const top = Math.max(LEAST_LAYERS, ...everywhere);
  const plot = (name, counts) => {
    const corners = counts.flatMap((count, i) => [`${i},${top - count}`, `${i + 1},${top - count}`]);
    return svg("polygon", { class: name, points: [`0,${top}`, ...corners, `${subbands},${top}`].join(" ") });
  };
  const lowestFirst = uploads.toSorted((a, b) => a.grant.first_subband - b.grant.first_subband);
  const overlap = Math.max(...own) > 1 ? `, up to ${Math.max(...own)} on a sub-band` : "";
  return html(
    "figure",
    { "data-rrh": id },
    html("figcaption", {}, html("b", {}, id), html("span", {}, plural(uploads.length, "upload") + overlap)),
    html(
      "div",
      { class: "grant overlap" },
      html("span", { class: "scale" }, `${top}`),
      svg(
        "svg",
        { viewBox: `0 0 ${subbands} ${top}`, preserveAspectRatio: "none", role: "img", "aria-label": `The uploads on each sub-band at ${id}` },
        plot("elsewhere", everywhere),
        plot("upload", own),
      ),
      html("p", { class: "axis" }, html("span", {}, "0"), html("span", {}, `${subbands - 1}`)),
    ),
    html(
      "div",
      { class: "grants", tabindex: 0 },
      lowestFirst.slice(0, MOST_ROWS).map((upload) => row(upload, subbands)),
      uploads.length > MOST_ROWS && html("p", { class: "caption" }, `And ${uploads.length - MOST_ROWS} more.`),
    ),
  );
}

function row({ task, grant, handover }, subbands) {
  const share = (count) => `${(100 * count) / subbands}%`;
  const title = [
    `${task.id}: ${task.ue}, ${subbandRange(grant)}`,
    `${si(grant.power_w, "W")}, SINR ${brief(grant.sinr_db)} dB, ${si(grant.rate_bps, "bit/s")}`,
    describeHandover(handover),
  ];
  const place = { left: share(grant.first_subband), width: share(grant.subbands) };
  return html(
    "div",
    { class: "grant", "data-task": task.id, title: title.filter(Boolean).join("\n") },
    html("span", { class: "id" }, task.id),
    html("div", { class: "spectrum" }, html("div", { class: handover ? "handover" : "upload", style: place })),
    html("span", { class: "watts" }, si(grant.power_w, "W")),
    html("span", { class: "mcs" }, "mcs" in grant ? `MCS ${grant.mcs}` : `${brief(grant.sinr_db)} dB`),
    handover && html("span", { class: "from" }, describeHandover(handover)),
  );
}
