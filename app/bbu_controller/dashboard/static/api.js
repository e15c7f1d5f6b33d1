// The service's API. EventSource cannot send a token, so the stream is read with fetch.

const TOKEN = "bbu-token";

class ApiError extends Error {
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/** Kept for this tab only. */
export const setToken = (token) => sessionStorage.setItem(TOKEN, token);
export const hasToken = () => Boolean(sessionStorage.getItem(TOKEN));

async function request(path, { headers = {}, ...options }) {
  if (hasToken()) headers.Authorization = `Bearer ${sessionStorage.getItem(TOKEN)}`;
  const response = await fetch(`v1/${path}`, { headers, ...options });
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.detail ?? `The answer has status ${response.status}.`);
}

const get = async (path, signal) => (await request(path, { signal })).json();
const at = (pool) => `pools/${encodeURIComponent(pool)}`;

/** Oldest first. */
export async function pools(signal) {
  let page = await get("pools", signal);
  const found = page.items;
  while (page.next_cursor) {
    page = await get(`pools?cursor=${page.next_cursor}`, signal);
    found.push(...page.items);
  }
  return found;
}

/** The last `limit` decisions, oldest first; up to the one numbered `last`, if that is given. */
export async function decisions(pool, { limit, last }, signal) {
  const cursor = last ? `&cursor=${last + 1}` : "";
  return (await get(`${at(pool)}/decisions?limit=${limit}${cursor}`, signal)).items.reverse();
}

export const status = (pool, signal) => get(at(pool), signal);

export const scenario = (pool, id, signal) => get(`${at(pool)}/decisions/${id}/scenario`, signal);

export async function solve(scenario, signal) {
  const headers = { "Content-Type": "application/json" };
  const body = JSON.stringify(scenario);
  return (await request("solve", { method: "POST", headers, body, signal })).json();
}

/** The decisions after the one named, until the stream ends or history breaks off. */
export async function* follow(pool, after, signal) {
  const response = await request(`${at(pool)}/events`, { headers: { "Last-Event-ID": after }, signal });
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  try {
    for (let chunk; !(chunk = await reader.read()).done; ) {
      const events = (unfinished + chunk.value).split("\n\n");
      unfinished = events.pop();
      for (const lines of events.map((event) => event.split("\n"))) {
        const field = (name) => lines.find((line) => line.startsWith(name))?.slice(name.length);
        if (field("event: ") === "gap") return;
        if (field("event: ") === "decision") yield JSON.parse(field("data: "));
      }
    }
  } finally {
    reader.cancel().catch(() => {});
  }
}
