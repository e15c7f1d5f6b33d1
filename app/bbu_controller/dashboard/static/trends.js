// Acceptance, power and solve time over rounds.

import { brief, find, html, percent, plural, si, sum, svg } from "./dom.js";

const HEIGHT = 104;
const [LEFT, RIGHT, TOP, BOTTOM] = [52, 6, 8, 18];
const LEAST_SLOTS = 20;

const TRENDS = {
  "#acceptance": {
    series: { accepted: (s) => s.accepted, rejected: (s) => s.requested - s.accepted },
    draw: bars,
    label: (count) => plural(count, "task"),
    figure(_, all) {
      const [accepted, requested] = ["accepted", "requested"].map((key) => sum(all.map((s) => s[key])));
      const share = requested ? percent(accepted / requested) : "–";
      return [share, `${accepted} of ${plural(requested, "task")} in ${plural(all.length, "round")}`];
    },
  },
  "#power": {
    series: { execution: (s) => s.compute_power_w, upload: (s) => s.tx_power_w },
    draw: curves,
    label: (watts) => si(watts, "W"),
    figure: (s) => [si(s.tx_power_w + s.compute_power_w, "W"), "for new tasks and uploads in flight"],
  },
  "#solve-time": {
    series: { solving: (s) => s.solve_ms },
    draw: curves,
    label: (ms) => si(ms / 1e3, "s"),
    figure(s, all) {
      const median = all.map((each) => each.solve_ms).sort((a, b) => a - b)[all.length >> 1];
      return [`${brief(s.solve_ms)} ms`, `median ${brief(median)} ms`];
    },
  },
};

/** Calls `open` with the id of the decision that is clicked in a plot. */
export function onTrendClick(open) {
  for (const plot of document.querySelectorAll(".plot")) {
    plot.onclick = (event) => {
      const slot = Math.floor((event.clientX - plot.getBoundingClientRect().left - LEFT) / plot.step);
      open(plot.ids[Math.max(0, Math.min(slot, plot.ids.length - 1))]);
    };
  }
}

export function showTrends(decisions, shown) {
  const summaries = decisions.map((decision) => decision.summary);
  for (const [card, trend] of Object.entries(TRENDS)) {
    const [figure, context] = trend.figure(summaries[shown], summaries);
    find(`${card} .figure`).replaceChildren(html("strong", {}, figure), context);

    const plot = find(`${card} .plot`);
    plot.ids = decisions.map((decision) => decision.id);
    plot.step = (plot.clientWidth - LEFT - RIGHT) / Math.max(decisions.length, LEAST_SLOTS);
    plot.replaceChildren(chart(trend, summaries, shown, plot));
  }
}

function chart(trend, summaries, shown, { ids, step, clientWidth: width }) {
  const series = Object.entries(trend.series).map(([name, of]) => ({ name, values: summaries.map(of) }));
  const heights = trend.draw === bars ? summaries.map((s) => s.requested) : series.flatMap((s) => s.values);
  const top = roundUp(Math.max(...heights));
  const x = (index) => LEFT + (index + 0.5) * step;
  const y = (value) => HEIGHT - BOTTOM - (value / top) * (HEIGHT - TOP - BOTTOM);
  const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
  return svg(
    "svg",
    { width: "100%", height: HEIGHT, "aria-hidden": true },
    [0, top / 2, top].map((v) => svg("line", { class: "grid", x1: LEFT, x2: width, y1: y(v), y2: y(v) })),
    text(LEFT - 6, y(top) + 4, "end", trend.label(top)),
    text(LEFT - 6, y(0) + 4, "end", "0"),
    text(LEFT, HEIGHT - 3, "start", `#${ids[0]}`),
    ids.length * step > 120 && text(LEFT + ids.length * step, HEIGHT - 3, "end", `#${ids.at(-1)}`),
    svg("line", { class: "cursor", x1: x(shown), x2: x(shown), y1: 0, y2: y(0) }),
    trend.draw(series, { x, y, step, shown }),
  );
}

function bars(series, { x, y, step }) {
  const width = 0.72 * step;
  return series.map(({ name, values }, layer) =>
    values.map((value, i) => {
      const below = sum(series.slice(0, layer).map((lower) => lower.values[i]));
      const box = { x: x(i) - width / 2, y: y(below + value), width, height: y(0) - y(value) };
      return value && svg("rect", { class: name, ...box });
    }),
  );
}

function curves(series, { x, y, shown }) {
  return series.map(({ name, values }) => {
    const points = values.map((value, i) => `${x(i)},${y(value)}`).join(" ");
    return svg(
      "g",
      { class: name },
      svg("polygon", { class: "area", points: `${x(0)},${y(0)} ${points} ${x(values.length - 1)},${y(0)}` }),
      svg("polyline", { class: "curve", points }),
      svg("circle", { cx: x(shown), cy: y(values[shown]), r: 4 }),
    );
  });
}

/** The next round number, so that the axis rarely moves. */
function roundUp(value) {
  if (!value) return 1;
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 3, 4, 6, 8, 10].find((factor) => factor * decade >= value * (1 - 1e-9));
}
