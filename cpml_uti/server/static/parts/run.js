// The way from a preview to an issue, for documents, a spreadsheet or a typed trade.

import { addressOf } from "../core/address.js";
import { actions, badge, button, el, fill, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { learnNames, may, session } from "../core/session.js";
import { counted } from "../core/words.js";
import { CHANGED_MEANWHILE } from "./change.js";
import { Choices } from "./choices.js";
import { downloadButton } from "./download.js";
import { hasFinding } from "./findings.js";
import { Panel } from "./panel.js";
import { partyStep } from "./party.js";
import { isReplacing, nameOf, recordList, tally } from "./records.js";
import { confirmReplacing } from "./replacing.js";

const ABOUT_TESTS =
  "Test UTIs are counted apart from Live ones. Never report one for a real trade.";
const WITHDRAWN = "Its UTIs must not be used. Delete the files that it gave you.";
const NO_LEDGER = "This service has no ledger, so it knows no earlier trade with the same terms.";
const NEEDS_NO_LEDGER = "CC&G's identifiers follow from the terms alone, and need no ledger.";

export const previewNotice = (...rest) => notice("info", "Preview: nothing is recorded", ...rest);

export function runLink(run, mayBeUndone) {
  const words = mayBeUndone && may("mend") ? "See or undo this run" : "See this run";
  return run && link(addressOf("history", { run }), words, "button");
}

// Each has its `run`, its `utis`, and `withdraw(why)`, which takes its UTIs and files off the screen.
let onScreen = [];

// For each visit to a screen that shows issued UTIs, since anyone may have undone their run.
export async function withdrawUndone() {
  const stateOf = ({ run }) => ask(`runs/${encodeURIComponent(run)}`).catch(() => ({}));
  const [asked, states] = [onScreen, await Promise.all(onScreen.map(stateOf))];
  const struck = new Set(asked.flatMap(({ utis }, at) => (states[at].void > 0 ? utis : [])));
  asked.forEach((one, at) => {
    // Issuing the same files again begins no trade, and gives the same UTIs.
    if (!(states[at].void > 0 || one.utis.some((uti) => struck.has(uti)))) return;
    one.withdraw(states[at].void < states[at].began ? "Partly void" : "Undone");
    onScreen = onScreen.filter((other) => other !== one);
  });
}

// The user can change nothing in `frame` until the service has answered.
export function whileLocked(frame, request) {
  frame.inert = true;
  return request.finally(() => (frame.inert = false));
}

// What a person confirms. Someone else may take a running number first, which changes none of it.
const asConfirmed = ({ records }) =>
  String(
    records.map((one) => [one.input, one.hash, isReplacing(one) && [one.former_uti, one.uti]]),
  );

function downloadsOf({ files }, firstLook = "") {
  return files.map((file, index) => {
    const what = file.kind === "zip" ? counted(file.count, "document") : `the ${file.kind}`;
    return downloadButton(`Download ${what}`, file, index === 0 ? firstLook : "");
  });
}

// A job has the `frame` of its controls, its `steps`, `send(query)`, `noun(answer)`, `scheme()` and
// `isRecorded()`. It may add `remarks(answer)`, `remove(record)`, and `check(answer)`, which may give
// a result of its own. One that gives files has `title(answer)`, and `keep(receipt)` for each issue.
export class Run {
  choices = new Choices(() => this.preview());

  constructor(job) {
    this.job = job;
    const parties = partyStep(() => this.preview({ takeFocus: true }));
    this.panel = new Panel({ ...this.choices.steps, parties, ...job.steps });
    this.element = this.panel.element;
  }

  reset() {
    this.choices.clear();
    this.panel.clear();
  }

  // With no ledger in play a real run changes nothing either, and it gives the download.
  preview(options) {
    const isPreview = this.job.isRecorded();
    return this.panel.show(async (isCurrent) => {
      const answer = await this.#send({ dry_run: isPreview });
      if (!isCurrent()) return null;
      this.choices.see(answer.records);
      return this.job.check?.(answer) ?? this.#result(answer, isPreview);
    }, options);
  }

  async #send(query) {
    const answer = await this.job.send({ ...query, ...this.choices.query() });
    learnNames(answer);
    return answer;
  }

  async #issue(seen) {
    const { records, replaced } = seen;
    if (!(await confirmReplacing(records.filter(isReplacing), nameOf, replaced))) return;
    // The ledger may have changed since the preview, so a replacement that nobody saw is refused.
    const query = replaced > 0 ? {} : { fail_on: [...session.fail_on, "uti-replaced"] };
    const issue = async () => {
      const now = await whileLocked(this.job.frame, this.#send({ dry_run: true }));
      if (asConfirmed(now) !== asConfirmed(seen))
        return [notice(...CHANGED_MEANWHILE), this.#result(now, true)];
      const answer = await whileLocked(this.job.frame, this.#send(query));
      const result = el("div.stack", this.#result(answer, false));
      if (answer.usable > 0) this.#keep(answer, result);
      return result;
    };
    await this.panel.show(issue, { takeFocus: true });
  }

  #keep(answer, result) {
    const { run, counts, records, files } = answer;
    const { keep, title, noun } = this.job;
    const time = new Date().toLocaleTimeString("en-GB", { timeStyle: "short" });
    const name = keep && el("b", `${time} · ${title(answer)}`);
    const words = el("div", name, el("p.faint", tally(answer, noun(answer), false)));
    const hasBegun = counts.issued || counts.kept || counts.awaited;
    const receipt = el("li.receipt", words, actions(downloadsOf(answer), runLink(run, hasBegun)));
    if (files.length > 0) keep?.(receipt);
    const withdraw = (why) => {
      const said = el("div", name, " ", badge("warning", why), el("p.faint", WITHDRAWN));
      fill(receipt, said, actions(runLink(run)));
      fill(result, notice("warning", why, WITHDRAWN, runLink(run)));
    };
    if (run) onScreen.push({ run, utis: records.map(({ uti }) => uti).filter(Boolean), withdraw });
  }

  #result(answer, isPreview) {
    const { job, choices, panel } = this;
    const [noun, isRecorded] = [job.noun(answer), job.isRecorded() && !isPreview];
    return [
      this.#headline(answer, noun, isPreview),
      answer.tests > 0 && notice("test", counted(answer.tests, `Test ${noun}`), ABOUT_TESTS),
      job.remarks?.(answer),
      recordList(answer, {
        isPreview,
        isRecorded,
        choices,
        steps: panel.steps,
        remove: job.remove,
      }),
    ];
  }

  #headline(answer, noun, isPreview) {
    const [text, sound] = [tally(answer, noun, isPreview), answer.usable];
    const downloads = downloadsOf(answer, !isPreview && sound > 0 ? "primary" : "");
    if (sound === 0 && !answer.records.some((record) => this.#isNotedThoughFailed(record))) {
      // Only a real run leaves a refused input on the work list.
      const mayWait = this.job.keep && session.has_ledger && answer.counts.failed > 0;
      const later =
        mayWait && isPreview && button("", "Put it on To do", () => this.#issue(answer));
      const waits = mayWait && !isPreview && " What failed and is Live waits under To do.";
      const title = isPreview || !waits ? "No UTI, and nothing is recorded" : "No UTI was issued";
      return notice("error", title, [text, waits], later, downloads);
    }
    if (!this.job.isRecorded()) {
      const isNumbered = this.job.scheme().is_numbered;
      const [tone, why] = isNumbered ? ["warning", NO_LEDGER] : ["info", NEEDS_NO_LEDGER];
      return notice(tone, "Computed, not recorded", `${text} ${why}`, downloads);
    }
    if (isPreview) {
      const { issued } = answer.counts;
      const label = `${issued ? "Issue for" : "Record"} ${counted(sound, noun)}`;
      const issue = button("primary", sound ? label : "Note it in the ledger", () =>
        this.#issue(answer),
      );
      const caution = issued && " Pass no new UTI on before it is issued.";
      return previewNotice([text, caution], issue, downloads);
    }
    const isClean = !answer.warned && !answer.counts.awaited;
    if (!answer.counts.failed)
      return notice(isClean ? "good" : "warning", "Recorded in the ledger", text, downloads);
    const title = sound
      ? "Recorded in the ledger, except what failed"
      : "Noted in the ledger, but it still fails";
    return notice("warning", title, text, downloads);
  }

  // An awaited trade is recorded though its report fails. So is the first of two clones that have
  // each other's UTIs.
  #isNotedThoughFailed(record) {
    const isSwapped = hasFinding(record, "uti-duplicate") && this.choices.has(record.input);
    return isSwapped || hasFinding(record, "uti-awaited");
  }
}
