// Correcting the ledger. Each correction needs a reason, is previewed, and is then confirmed.

import { actions, announce, button, code, el, form, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { counted, joined } from "../core/words.js";
import { closeButton, openDialog } from "./dialog.js";
import { field, focusFirstFault, input, tick } from "./field.js";
import { findingList } from "./findings.js";
import { Panel } from "./panel.js";
import { oldAndNew, tradeName } from "./values.js";

const MOST_NAMED = 8;

// Their advice would lead to the screen that the user is on.
export function withoutAdvice(findings) {
  const bare = findings.map((found) => ({ ...found, advice: [] }));
  return findingList(bare, { isBare: true });
}

const toCheck = (...content) => notice("warning", "Check this before you confirm", content);

function mend({ title, lead, fields = [], path, body, review, confirm, done }) {
  const control = el("textarea", { name: "reason", rows: 2, maxLength: 2000, required: true });
  const reason = field("Reason", control, { help: "The history keeps it, with your name." });
  const panel = new Panel();
  const send = (given, query) => ask(path, { query, body: JSON.stringify(given) });
  const first = actions(el("button.primary", "Review"), closeButton("Cancel"));

  async function carryOut(given, { state }) {
    await send(given, { state }).finally(() => (first.hidden = false));
    dialog.close();
    await done();
    announce("Recorded in the ledger.");
  }

  async function preview(given, isCurrent) {
    const answer = await send(given, { dry_run: true });
    const seen = answer.records?.[0] ?? answer;
    first.hidden = isCurrent();
    const yes = button("danger", confirm, () => panel.show(() => carryOut(given, seen)));
    return [review(answer), actions(yes, closeButton("Cancel"))];
  }

  function submit() {
    for (const one of fields) if (one.control.required) one.demand("Fill this in.");
    reason.demand("Say why.");
    if (focusFirstFault(dialog)) return;
    const given = { ...body(), reason: reason.value };
    panel.show((isCurrent) => preview(given, isCurrent), { takeFocus: true });
  }

  const frame = form("stack", submit, fields, reason, first);
  frame.addEventListener("input", () => {
    panel.clear();
    first.hidden = false;
  });
  const dialog = openDialog(title, el("p.lead", lead), frame, panel);
}

export function setUti(trade, value, done) {
  const uti = field("New UTI", input({ className: "code", value, required: true }));
  mend({
    title: `Set the UTI of ${tradeName(trade)}`,
    lead: "The trade has this UTI from now on, whatever its terms give.",
    fields: [uti],
    path: "ledger/set",
    body: () => ({ trade: trade.number, uti: uti.value }),
    review({ former_uti, uti, findings }) {
      const others = withoutAdvice(findings.filter(({ code }) => code !== "uti-replaced"));
      return toCheck(former_uti ? oldAndNew(former_uti, uti) : code(uti), others);
    },
    confirm: "Set this UTI",
    done,
  });
}

export function recordWithdrawn(trade, uti, done) {
  mend({
    title: `Record a report of ${tradeName(trade)} as withdrawn`,
    lead: "Use this if the report was corrected elsewhere, such as in the repository's portal. Nothing is sent.",
    path: "ledger/withdrawn",
    body: () => ({ trade: trade.number, uti }),
    review: () => toCheck("The trade no longer stands reported under ", code(uti)),
    confirm: "Record as withdrawn",
    done,
  });
}

export function recordAgreed(trade, done) {
  mend({
    title: `Record ${tradeName(trade)} as agreed`,
    lead: "Use this if the other side has confirmed the UTI by phone or mail.",
    path: "ledger/agreed",
    body: () => ({ trades: [trade.number] }),
    review: ({ records }) => toCheck("They have confirmed ", code(records[0].uti)),
    confirm: "Record as agreed",
    done,
  });
}

export function dismiss(item, { id, kind }, done) {
  mend({
    title: `Dismiss ${id ?? tradeName(item)}`,
    lead: "Use this if nothing needs to be done. The month-end report shows your reason.",
    path: "ledger/dismiss",
    body: () => (id ? { kind, ids: [id] } : { kind, trades: [item.number] }),
    review: () => toCheck("It leaves the list, until there is new evidence."),
    confirm: "Dismiss",
    done,
  });
}

function strikeOut(title, lead, which, done) {
  const help = "Only then are the numbers free again, and the same input can be issued anew.";
  const unused = field("It never left the firm", tick(), { help });
  const body = () => ({ ...which, unused: unused.value });
  function review({ records }) {
    const names = records.slice(0, MOST_NAMED).map(tradeName);
    return notice(
      "warning",
      `${counted(records.length, "trade")} will be void. This cannot be undone.`,
      [
        el("p", joined(...names, records.length > MOST_NAMED && "and more")),
        withoutAdvice(records.flatMap(({ findings }) => findings).slice(0, MOST_NAMED)),
      ],
    );
  }
  mend({ title, lead, fields: [unused], path: "ledger/void", body, review, confirm: "Void", done });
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
