// The way from a preview to an issue, for documents, a spreadsheet or a typed trade.

import { addressOf } from "../core/address.js";
import { actions, button, el, link, notice } from "../core/dom.js";
import { learnNames, session } from "../core/session.js";
import { counted } from "../core/words.js";
import { Choices } from "./choices.js";
import { downloadButton } from "./download.js";
import { Panel } from "./panel.js";
import { nameOf, recordList, tally, total } from "./records.js";
import { confirmReplacing } from "./replacing.js";

function testNotice({ tests }, noun) {
  const text = "Test UTIs are counted apart from Live ones. Never report one for a real trade.";
  return tests > 0 && notice("test", counted(tests, `Test ${noun}`), text);
}

// A job has `send(query)`, `noun(answer)`, `scheme()` and `isRecorded()`. It may add `steps`,
// `remarks(answer)`, `remove(record)`, and `check(answer)`, which may give a result of its own.
export class Run {
  choices = new Choices(() => this.preview());

  // `frame` is locked while numbers are taken. `keep` gets the receipt of each issue.
  constructor(job, frame, keep) {
    Object.assign(this, { job, frame, keep });
    this.panel = new Panel({ ...this.choices.steps, ...job.steps });
    this.element = this.panel.element;
  }

  reset() {
    this.choices.keepOnly([]);
    this.panel.clear();
  }

  // With no ledger in play a real run changes nothing either, and it gives the download.
  preview(options) {
    const isPreview = this.job.isRecorded();
    return this.panel.show(async (isCurrent) => {
      const answer = await this.#send({ dry_run: isPreview });
      if (!isCurrent()) return null;
      this.choices.keepOnly(answer.records.map(({ input }) => input));
      return this.job.check?.(answer) ?? this.#result(answer, isPreview);
    }, options);
  }

  async #send(query) {
    const answer = await this.job.send({ ...query, choice: this.choices.query() });
    learnNames(answer);
    return answer;
  }

  async #issue(preview) {
    const replacing = preview.records.filter((record) => record.is_replaced);
    if (preview.replaced > 0 && !(await confirmReplacing(replacing, nameOf, preview.replaced)))
      return;
    await this.panel.show(
      async () => {
        this.frame.inert = true;
        const answer = await this.#send({ may_replace: preview.replaced > 0 }).finally(
          () => (this.frame.inert = false),
        );
        if (answer.files.length > 0 && total(answer) > (answer.counts.failed ?? 0))
          this.keep(this.#receipt(answer));
        return this.#result(answer, false);
      },
      { takeFocus: true },
    );
  }

  #receipt(answer) {
    const time = new Date().toLocaleTimeString("en-GB", { timeStyle: "short" });
    return el(
      "li.receipt",
      {},
      el(
        "div",
        {},
        el("b", {}, `${time} · ${this.job.title(answer)}`),
        el("p.faint", {}, tally(answer, this.job.noun(answer), false)),
      ),
      actions(
        answer.files.map((file) => downloadButton(file)),
        runLink(answer),
      ),
    );
  }

  #result(answer, isPreview) {
    const { job, choices, panel } = this;
    const isRecorded = job.isRecorded() && !isPreview;
    return [
      this.#headline(answer, isPreview),
      testNotice(answer, job.noun(answer)),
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

  #headline(answer, isPreview) {
    const noun = this.job.noun(answer);
    const text = tally(answer, noun, isPreview);
    const failed = answer.counts.failed ?? 0;
    const sound = total(answer) - failed;
    const downloads = answer.files.map((file, index) =>
      downloadButton(file, index === 0 && !isPreview && sound > 0 ? "primary" : ""),
    );
    const isNoted = answer.records.some((record) => isNotedThoughFailed(record, this.choices));
    if (sound === 0 && !isNoted)
      return notice("error", "No UTI, and nothing is recorded", text, downloads);
    if (!this.job.isRecorded()) return computedNotice(text, this.job.scheme(), downloads);
    if (isPreview) {
      const issue = button("primary", issueLabel(answer, sound, noun), () => this.#issue(answer));
      return notice(
        "info",
        "Preview: nothing is recorded",
        answer.counts.issued ? `${text} Pass no new UTI on before it is issued.` : text,
        issue,
        downloads,
      );
    }
    const heading = failed
      ? "Recorded in the ledger, except what failed"
      : "Recorded in the ledger";
    return notice(
      failed ? "warning" : "good",
      sound ? heading : "Noted in the ledger, but it still fails",
      text,
      downloads,
    );
  }
}

// An awaited trade is recorded though its report fails, and so is the first of two crossed clones.
function isNotedThoughFailed({ findings, input }, choices) {
  return findings.some(
    ({ code }) => code === "uti-awaited" || (code === "uti-duplicate" && choices.has(input)),
  );
}

function issueLabel({ counts }, sound, noun) {
  if (sound === 0) return "Note it in the ledger";
  return `${counts.issued ? "Issue for" : "Record"} ${counted(sound, noun)}`;
}

export function runLink({ run }) {
  return run && link(addressOf("history", { run }), "See or undo this run", "button");
}

function computedNotice(text, scheme, downloads) {
  const why =
    scheme.is_numbered && !session.has_ledger
      ? "This service has no ledger, so it knows no earlier trade with the same terms."
      : "CC&G's identifiers follow from the terms alone, and need no ledger.";
  return notice(
    scheme.is_numbered ? "warning" : "info",
    "Computed, not recorded",
    `${text} ${why}`,
    downloads,
  );
}
