// The place for an answer. It shows only the newest request's, and offers to repeat one that failed.

import { announce, button, el, fill, notice } from "../core/dom.js";
import { Failure } from "../core/service.js";
import { findingList } from "./findings.js";

export class Panel {
  element = el("div.panel", { tabIndex: -1 });
  #turn = 0;

  // `steps` are this screen's ways out, as advice.js takes them.
  constructor(steps = {}) {
    this.steps = steps;
  }

  clear() {
    this.#turn += 1;
    this.element.ariaBusy = "false";
    fill(this.element);
  }

  // `work(isCurrent)` gives the content. `isCurrent()` is false once a later request has begun.
  async show(work, { takeFocus = false } = {}) {
    const turn = ++this.#turn;
    const hadFocus = this.element.contains(document.activeElement);
    this.element.ariaBusy = "true";
    fill(this.element, el("p.working", "Working…"));
    if (hadFocus) this.element.focus({ preventScroll: true });
    let parts;
    try {
      parts = await work(() => turn === this.#turn);
    } catch (problem) {
      parts = this.#failure(problem, () => this.show(work, { takeFocus }));
    }
    if (turn !== this.#turn) return;
    fill(this.element, parts);
    this.element.ariaBusy = "false";
    announce(this.element.querySelector(".words, .showing")?.innerText ?? "");
    if (takeFocus && this.element.hasChildNodes()) {
      this.element.focus({ preventScroll: true });
      this.element.firstChild.scrollIntoView({ block: "nearest" });
    }
  }

  #failure(problem, again) {
    if (!(problem instanceof Failure)) {
      reportError(problem);
      problem = Failure.of("The page failed. Reload it, and tell the administrator.");
    }
    const { findings, answer: record, isTemporary } = problem;
    const list = findingList(findings, { steps: this.steps, record, isBare: true });
    const retry = isTemporary && button("", "Try again", again);
    return notice("error", "This could not be done", list, retry);
  }
}
