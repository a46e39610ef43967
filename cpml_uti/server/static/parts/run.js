// The way from a preview to an issue, for documents, a spreadsheet or a typed trade.

import { addressOf } from "../core/address.js";
import { actions, button, el, link, notice } from "../core/dom.js";
import { learnNames, session } from "../core/session.js";
import { counted } from "../core/words.js";
import { Choices } from "./choices.js";
import { downloadButton } from "./download.js";
import { hasFinding } from "./findings.js";
import { Panel } from "./panel.js";
import { isReplacing, nameOf, recordList, tally, total } from "./records.js";
import { confirmReplacing } from "./replacing.js";

const ABOUT_TESTS =
  "Test UTIs are counted apart from Live ones. Never report one for a real trade.";
const NO_LEDGER = "This service has no ledger, so it knows no earlier trade with the same terms.";
const NEEDS_NO_LEDGER = "CC&G's identifiers follow from the terms alone, and need no ledger.";

export const previewNotice = (...rest) => notice("info", "Preview: nothing is recorded", ...rest);

export const runLink = ({ run }) =>
  run && link(addressOf("history", { run }), "See or undo this run", "button");

// The user can change nothing in `frame` until the service has answered.
export function whileLocked(frame, request) {
  frame.inert = true;
  return request.finally(() => (frame.inert = false));
}

const soundOf = (answer) => total(answer) - (answer.counts.failed ?? 0);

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
    this.panel = new Panel({ ...this.choices.steps, ...job.steps });
    this.element = this.panel.element;
  }

  reset() {
    this.choices.keepOnly(() => false);
    this.panel.clear();
  }

  // With no ledger in play a real run changes nothing either, and it gives the download.
  preview(options) {
    const isPreview = this.job.isRecorded();
    return this.panel.show(async (isCurrent) => {
      const answer = await this.#send({ dry_run: isPreview });
      if (!isCurrent()) return null;
      this.choices.keepOnly((input) => answer.records.some((one) => one.input === input));
      return this.job.check?.(answer) ?? this.#result(answer, isPreview);
    }, options);
  }

  async #send(query) {
    const answer = await this.job.send({ ...query, choice: this.choices.query() });
    learnNames(answer);
    return answer;
  }

  async #issue({ records, replaced }) {
    if (!(await confirmReplacing(records.filter(isReplacing), nameOf, replaced))) return;
    // The ledger may have changed since the preview, so a replacement that nobody saw is refused.
    const query = replaced > 0 ? {} : { fail_on: [...session.fail_on, "uti-replaced"] };
    const issue = async () => {
      const answer = await whileLocked(this.job.frame, this.#send(query));
      if (answer.files.length > 0 && soundOf(answer) > 0) this.job.keep?.(this.#receipt(answer));
      return this.#result(answer, false);
    };
    await this.panel.show(issue, { takeFocus: true });
  }

  #receipt(answer) {
    const time = new Date().toLocaleTimeString("en-GB", { timeStyle: "short" });
    const title = el("b", `${time} · ${this.job.title(answer)}`);
    const words = el("div", title, el("p.faint", tally(answer, this.job.noun(answer), false)));
    return el("li.receipt", words, actions(downloadsOf(answer), runLink(answer)));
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
    const [text, sound] = [tally(answer, noun, isPreview), soundOf(answer)];
    const downloads = downloadsOf(answer, !isPreview && sound > 0 ? "primary" : "");
    if (sound === 0 && !answer.records.some((record) => this.#isNotedThoughFailed(record)))
      return notice("error", "No UTI, and nothing is recorded", text, downloads);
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
    if (!answer.counts.failed) return notice("good", "Recorded in the ledger", text, downloads);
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
