// Correcting the ledger. Each correction needs a reason, is rehearsed, and is then confirmed.

import { actions, announce, button, el, form, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { counted, joined } from "../core/words.js";
import { openDialog } from "./dialog.js";
import { field, focusFirstFault, input, tick } from "./field.js";
import { findingList } from "./findings.js";
import { Panel } from "./panel.js";
import { aboveEachOther } from "./values.js";

const MOST_NAMED = 8;
// Their advice leads to the screen that the user is on.
const withoutAdvice = (findings) => findings.map((found) => ({ ...found, advice: [] }));

export const tradeName = (trade) =>
  trade.trade_id ?? trade.document_id ?? `No. ${trade.number ?? trade.trade}`;

function mend({ title, lead, fields, path, body, review, confirm, done }) {
  const reason = field(
    "Reason",
    el("textarea", { rows: 2, maxLength: 2000, required: true }),
    "The history keeps it, with your name.",
  );
  const panel = new Panel();
  const send = (given, dry_run) => ask(path, { query: { dry_run }, body: JSON.stringify(given) });
  const cancel = () => button("", "Cancel", () => dialog.close());
  const first = actions(el("button.primary", {}, "Review"), cancel());

  function carryOut(given) {
    panel.show(async () => {
      await send(given, false).finally(() => (first.hidden = false));
      dialog.close();
      await done();
      announce("Recorded in the ledger.");
    });
  }

  function submit() {
    for (const one of fields.filter(({ control }) => control.required)) one.demand("Fill this in.");
    reason.demand("Say why.");
    if (focusFirstFault(dialog)) return;
    const given = { ...body(), reason: reason.value };
    panel.show(
      async (isCurrent) => {
        const answer = await send(given, true);
        first.hidden = isCurrent();
        return [
          review(answer),
          actions(
            button("danger", confirm, () => carryOut(given)),
            cancel(),
          ),
        ];
      },
      { takeFocus: true },
    );
  }

  const frame = form(
    "stack",
    submit,
    [...fields, reason].map((one) => one.element),
    first,
  );
  frame.addEventListener("input", () => {
    panel.clear();
    first.hidden = false;
  });
  const dialog = openDialog(title, el("p.lead", {}, lead), frame, panel.element);
}

export function setUti(trade, suggested, done) {
  const uti = field(
    "New UTI",
    input({ className: "code", value: suggested ?? "", required: true }),
  );
  const review = (record) =>
    notice("warning", "Check this before you confirm", [
      record.former_uti
        ? aboveEachOther(["Old", record.former_uti], ["New", record.uti])
        : el("code", {}, record.uti),
      findingList(withoutAdvice(record.findings.filter(({ code }) => code !== "uti-replaced")), {
        isBare: true,
      }),
    ]);
  mend({
    title: `Set the UTI of ${tradeName(trade)}`,
    lead: "The trade has this UTI from now on, whatever its terms give.",
    fields: [uti],
    path: "v1/ledger/set",
    body: () => ({ trade: trade.number, uti: uti.value }),
    review,
    confirm: "Set this UTI",
    done,
  });
}

export function recordWithdrawn(trade, uti, done) {
  mend({
    title: `Record a report of ${tradeName(trade)} as withdrawn`,
    lead: "Use this if the report was corrected elsewhere, such as in the repository's portal. Nothing is sent.",
    fields: [],
    path: "v1/ledger/withdrawn",
    body: () => ({ trade: trade.number, uti }),
    review: () =>
      notice("warning", "Check this before you confirm", [
        "The trade no longer stands reported under ",
        el("code", {}, uti),
      ]),
    confirm: "Record as withdrawn",
    done,
  });
}

function strikeOut(title, lead, which, done) {
  const help = "Only then are the numbers free again, and the same input can be issued anew.";
  const unused = field("It never left the firm", tick(), help);
  const review = ({ records }) =>
    notice("warning", `${counted(records.length, "trade")} will be void. This cannot be undone.`, [
      el(
        "p",
        {},
        joined(
          ...records.slice(0, MOST_NAMED).map(tradeName),
          records.length > MOST_NAMED && "and more",
        ),
      ),
      findingList(withoutAdvice(records.flatMap(({ findings }) => findings)).slice(0, MOST_NAMED), {
        isBare: true,
      }),
    ]);
  mend({
    title,
    lead,
    fields: [unused],
    path: "v1/ledger/void",
    body: () => ({ ...which, unused: unused.value }),
    review,
    confirm: "Void",
    done,
  });
}

export function voidTrade(trade, done) {
  const lead = "For a trade that should never have been issued. Its history stays.";
  strikeOut(`Void ${tradeName(trade)}`, lead, { trades: [trade.number] }, done);
}

export function undoRun(run, done) {
  const lead =
    "This voids every trade that the run began. What it changed in older trades stays. Delete the files that it gave you.";
  strikeOut("Undo this run", lead, { runs: [run] }, done);
}
