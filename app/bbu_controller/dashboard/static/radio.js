// A network's radio, and a grant's place in it, in words.

import { find, percent } from "./dom.js";

/** Hidden for a network with no `radio`, which has the paper's: MRC, and Shannon's rate. */
export function showRadio({ network: { radio } }) {
  find("#radio").hidden = !radio;
  if (radio) find("#radio").textContent = describeRadio(radio);
}

function describeRadio({ receiver = "mrc", efficiency = 1, subbands = 1, ...law }) {
  const overhead = efficiency < 1 && `${percent(efficiency)} efficiency`;
  const parts = subbands > 1 && `${subbands} sub-bands`;
  return [`${receiver.toUpperCase()} receiver`, rateLaw(law), overhead, parts].filter(Boolean).join(" · ");
}

function rateLaw({ mcs_table, mcs, gap_db, min_sinr_db, max_sinr_db }) {
  if (mcs_table) return `MCS table ${mcs_table}`;
  if (mcs) return `MCS list of ${mcs.length}`;
  return [
    "Shannon's rate",
    gap_db && `gap ${gap_db} dB`,
    min_sinr_db !== undefined && `SINR floor ${min_sinr_db} dB`,
    max_sinr_db !== undefined && `SINR cap ${max_sinr_db} dB`,
  ]
    .filter(Boolean)
    .join(", ");
}

/** Undefined for a grant of a radio without sub-bands. */
export function subbandRange({ first_subband: first, subbands }) {
  if (subbands === undefined) return undefined;
  return subbands === 1 ? `sub-band ${first}` : `sub-bands ${first} to ${first + subbands - 1}`;
}

export const describeHandover = (handover) =>
  handover && `${handover.wasServing ? "handed over from" : "reported by"} ${handover.rrh}`;
