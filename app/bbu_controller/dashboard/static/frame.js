// What surrounds the figures: the header's controls, and the notice that stands in for them.

import { find, html } from "./dom.js";

export function showPools(ids, selected) {
  const select = find("#pool");
  const listed = [...select.options].map((option) => option.value);
  // Replacing the options would close the list while someone chooses from it.
  if (JSON.stringify(listed) !== JSON.stringify(ids)) {
    select.replaceChildren(...ids.map((id) => html("option", { value: id }, id)));
  }
  if (select.value !== selected) select.value = selected;
  select.hidden = !ids.length;
}

export function showStatus(state) {
  const status = find("#status");
  status.hidden = !state;
  if (status.dataset.state !== state) status.textContent = status.dataset.state = state;
}

export function showSteps(id, isLive) {
  find("#steps").hidden = false;
  if (document.activeElement !== find("#decision")) find("#decision").value = id;
  find("#previous").disabled = Number(id) <= 1;
  find("#next").disabled = isLive;
  const label = isLive ? "Pause" : "Go live";
  if (find("#toggle").textContent !== label) find("#toggle").textContent = label;
}

export function showFigures() {
  find("#notice").hidden = true;
  find("main").hidden = false;
}

export function showNotice(title, sentence, { wantsToken = false, keepsSteps = false } = {}) {
  find("main").hidden = true;
  find("#steps").hidden = !keepsSteps;
  find("#notice").hidden = false;
  find("#notice h2").textContent = title;
  find("#notice p").textContent = sentence;
  find("#sign-in").hidden = !wantsToken;
  if (wantsToken) find("#token").focus();
}
