// One pool on the screen, either live or paused at a decision. It lasts until its signal aborts.

import * as api from "./api.js";
import { showBand } from "./band.js";
import { showCpu } from "./cpu.js";
import { showDeadlines } from "./deadlines.js";
import { showFigures, showNotice, showStatus, showSteps } from "./frame.js";
import { Moments } from "./moment.js";
import { showRadio } from "./radio.js";
import { showRejections } from "./rejections.js";
import { showReliability } from "./reliability.js";
import { showTopology } from "./topology.js";
import { showTrends } from "./trends.js";

/** The decisions at hand, and how many of them must lead up to the one on show. */
const WINDOW = 100;
const CONTEXT = 30;
const FRAME_MS = 150;
/** Progress is reported between rounds too, so the pool's status is asked for at this interval. */
const STATUS_MS = 1000;

export const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));

export class View {
  #moments;
  #frame;

  /** `decisions` are those already at hand. Keeping them holds the plots still while stepping. */
  constructor(pool, decisions, signal) {
    Object.assign(this, { pool, decisions, signal });
    this.#moments = new Moments(pool, signal);
  }

  /** The id of the decision on show. */
  get shown() {
    return this.#frame?.moment.decision.id;
  }

  /** Follow the pool until its stream ends. A fast pool is drawn at a steady rate, skipping rounds. */
  async live() {
    this.decisions = await api.decisions(this.pool, { limit: WINDOW }, this.signal);
    showStatus("Live");
    if (!this.decisions.length) {
      showNotice("No decisions yet", `The first round of pool “${this.pool}” will appear here.`);
    }
    let isOpen = true;
    const draw = async () => {
      for (; isOpen; await pause(FRAME_MS)) {
        if (this.decisions.at(-1)?.id !== this.shown) await this.#show(this.decisions.length - 1, true);
      }
    };
    const listen = async () => {
      for await (const decision of api.follow(this.pool, this.decisions.at(-1)?.id ?? "0", this.signal)) {
        this.decisions = [...this.decisions.slice(1 - WINDOW), decision];
      }
    };
    const poll = async () => {
      for (; isOpen; await pause(STATUS_MS)) await this.#showRecord();
    };
    await Promise.race([draw(), listen(), poll()]).finally(() => (isOpen = false));
  }

  async paused(id) {
    const index = () => this.decisions.findIndex((decision) => decision.id === id);
    if (index() < Math.min(CONTEXT, Number(id) - 1)) {
      const last = Math.max(Number(id) + CONTEXT, WINDOW);
      this.decisions = await api.decisions(this.pool, { limit: WINDOW, last }, this.signal);
    }
    await this.#showRecord();
    showStatus("Paused");
    if (index() >= 0) return this.#show(index(), false);
    showSteps(id, false);
    const sentence = `Pool “${this.pool}” has not made it yet, or no longer keeps it.`;
    showNotice(`No decision ${id}`, sentence, { keepsSteps: true });
  }

  redraw() {
    if (!this.#frame) return;
    const { decisions, index, moment } = this.#frame;
    const history = decisions.slice(0, index + 1);
    showRadio(moment);
    showTrends(decisions, index);
    showCpu(moment, history);
    showBand(moment);
    showTopology(moment);
    showDeadlines(moment);
    showRejections(history);
  }

  async #showRecord() {
    showReliability(await api.status(this.pool, this.signal));
  }

  async #show(index, isLive) {
    const { decisions } = this;
    const moment = await this.#moments.at(decisions.slice(0, index + 1));
    this.signal.throwIfAborted();
    this.#frame = { decisions, index, moment };
    showSteps(this.shown, isLive);
    showFigures();
    this.redraw();
  }
}
