// The address says what is shown: #pool=NAME follows a pool, and &decision=ID pauses at a decision.

import * as api from "./api.js";
import { clearComparison, compare } from "./comparison.js";
import { find } from "./dom.js";
import { showNotice, showPools, showStatus } from "./frame.js";
import { onTrendClick } from "./trends.js";
import { View, pause } from "./view.js";

const RETRY_MS = 1000;

let view;
let visit = new AbortController();

function address() {
  const parameters = new URLSearchParams(location.hash.slice(1));
  const decision = parameters.get("decision");
  return { pool: parameters.get("pool"), decision: /^[1-9]\d{0,14}$/.test(decision) ? decision : null };
}

function go(pool, decision) {
  history.pushState(null, "", `#${new URLSearchParams(decision ? { pool, decision } : { pool })}`);
  return start();
}

/** Show what the address asks for, and keep trying while that may help. */
async function start() {
  visit.abort();
  const { signal } = (visit = new AbortController());
  clearComparison();
  for (; !signal.aborted; await pause(RETRY_MS)) {
    const attempt = new AbortController();
    try {
      if (await open(AbortSignal.any([signal, attempt.signal]))) return;
      showStatus(find("main").hidden ? "" : "Reconnecting");
    } catch (error) {
      if (signal.aborted || !report(error)) return;
    }
    attempt.abort();
  }
}

/** Returns whether what it shows is final. */
async function open(signal) {
  const ids = (await api.pools(signal)).map((pool) => pool.id);
  const asked = address();
  const pool = asked.pool ?? ids.at(-1);
  showPools(ids, pool);
  if (!ids.includes(pool)) {
    const hint = "“bbu emulate ran” creates one, and so does PUT /v1/pools/NAME.";
    if (pool) showNotice("No such pool", `Pool “${pool}” will appear here once it is created.`);
    else showNotice("No pools yet", hint);
    return false;
  }
  view = new View(pool, view?.pool === pool ? view.decisions : [], signal);
  await (asked.decision ? view.paused(asked.decision) : view.live());
  return Boolean(asked.decision);
}

/** Returns whether to try again. */
function report(error) {
  if (error.status === 401 || error.status === 403) {
    const isFirstAsk = error.status === 401 && !api.hasToken();
    const sentence = isFirstAsk ? "Enter one with the role read-only or admin." : error.message;
    showStatus("");
    showPools([]);
    showNotice("This service needs a token", sentence, { wantsToken: true });
    return false;
  }
  showStatus("Reconnecting");
  if (find("main").hidden) showNotice("The service does not answer", error.message);
  return true;
}

const step = (by) => go(view.pool, Number(address().decision ?? view.shown) + by);

find("#pool").onchange = (event) => go(event.target.value);
find("#pool").onpointerenter = find("#pool").onfocus = async () => {
  const pools = await api.pools().catch(() => undefined);
  if (pools) showPools(pools.map((pool) => pool.id), find("#pool").value);
};
find("#previous").onclick = () => step(-1);
find("#next").onclick = () => step(1);
find("#toggle").onclick = () => go(view.pool, address().decision ? null : view.shown);
find("#steps").onsubmit = (event) => {
  event.preventDefault();
  go(view.pool, find("#decision").value);
  find("#decision").blur();
};
find("#compare").onclick = async () => {
  const { pool, shown } = view;
  if (!shown) return;
  const pausing = go(pool, shown);
  const { signal } = visit;
  await pausing; // Otherwise its requests would add to the first method's time.
  if (!signal.aborted) compare(pool, shown, signal);
};
find("#sign-in").onsubmit = (event) => {
  event.preventDefault();
  api.setToken(find("#token").value.trim());
  event.target.reset();
  start();
};
onTrendClick((id) => go(view.pool, id));
addEventListener("popstate", start);
addEventListener("resize", () => view?.redraw());
start();
