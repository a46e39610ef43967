// Correcting the ledger. Each correction needs a reason, is previewed, and is then confirmed.

import { code, el, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { counted, joined, moment, quoted } from "../core/words.js";
import { reviewedChange, toCheck } from "./change.js";
import { dayInput, field, input, tick } from "./field.js";
import { withoutAdvice } from "./findings.js";
import { oldAndNew, tradeName } from "./values.js";

const MOST_NAMED = 8;
const CORRECTED =
  "If it has another UTI now, To do will not ask for a report under that. Confirm only if you have made one.";

// Where the UTI that would be replaced came from.
function originOf({ standing, history }) {
  const { actor, account, time, reason } = history.findLast((one) => one.former_uti) ?? {};
  const set = time && `${actor ?? account} set the old one on ${moment(time)}`;
  return [
    standing === "agreed" && el("p", el("b", "The other side has agreed on the old one.")),
    set && el("p", set, reason ? `: ${quoted(reason)}` : "."),
  ];
}

export function setUti(trade, value, done) {
  const uti = field("New UTI", input({ name: "uti", className: "code", value, required: true }));
  reviewedChange({
    title: `Set the UTI of ${tradeName(trade)}`,
    lead: "The trade has this UTI from now on, whatever its terms give.",
    fields: [uti],
    path: "ledger/set",
    body: () => ({ trade: trade.number, uti: uti.value }),
    async review({ former_uti, uti, findings }) {
      const others = withoutAdvice(findings.filter(({ code }) => code !== "uti-replaced"));
      if (!former_uti) return toCheck(code(uti), others);
      const { trades } = await ask(`trades/${trade.number}`);
      return toCheck(oldAndNew(former_uti, uti), originOf(trades[0]), others);
    },
    confirm: "Set this UTI",
    done,
  });
}

export function recordWithdrawn(trade, uti, done) {
  reviewedChange({
    title: `Record a report of ${tradeName(trade)} as withdrawn`,
    lead: "Use this if the report was corrected elsewhere, such as in the repository's portal. Nothing is sent.",
    path: "ledger/withdrawn",
    body: () => ({ trade: trade.number, uti }),
    review: () =>
      toCheck("The trade no longer stands reported under ", code(uti), el("p", CORRECTED)),
    confirm: "Record as withdrawn",
    done,
  });
}

export function recordAgreed(trade, done) {
  reviewedChange({
    title: `Record ${tradeName(trade)} as agreed`,
    lead: "Use this if the other side has confirmed the UTI by phone or mail.",
    path: "ledger/agreed",
    body: () => ({ trades: [trade.number] }),
    review: ({ records }) => toCheck("They have confirmed ", code(records[0].uti)),
    confirm: "Record as agreed",
    done,
  });
}

const DISMISSING = {
  lead: "Use this if nothing needs to be done. The month-end report shows your reason.",
  path: "ledger/dismiss",
  confirm: "Dismiss",
};

// `id` names an input that was refused.
export function dismiss(item, id, done) {
  const { kind, number } = item;
  reviewedChange({
    ...DISMISSING,
    title: `Dismiss ${id ?? tradeName(item)}`,
    body: () => (id ? { kind, ids: [id] } : { kind, trades: [number] }),
    review: () => toCheck("It leaves the list, until there is new evidence."),
    done,
  });
}

export function dismissOlder(kind, title, done) {
  const before = field("Traded before", dayInput({ name: "before", required: true }));
  reviewedChange({
    ...DISMISSING,
    title: `Dismiss older items of ${quoted(title)}`,
    fields: [before],
    body: () => ({ kind, before: before.value }),
    review: ({ records }) =>
      toCheck(`${counted(records.length, "trade")} will leave the list, of any counterparty.`),
    done,
  });
}

function namesOf(records) {
  const names = records.slice(0, MOST_NAMED).map(tradeName);
  return [
    el("p", joined(...names, records.length > MOST_NAMED && "and more")),
    withoutAdvice(records.flatMap(({ findings }) => findings).slice(0, MOST_NAMED)),
  ];
}

// `which` names the trades. Only if they `mayBeFreed` is that offered.
function strikeOut(title, lead, which, mayBeFreed, done) {
  const help = "Only then are the numbers free again, and the same input can be issued anew.";
  const unused = field("It never left the firm", tick(), { help });
  const outcome = (count) => `${counted(count, "trade")} will be void. This cannot be undone.`;
  reviewedChange({
    title,
    lead,
    fields: mayBeFreed ? [unused] : [],
    path: "ledger/void",
    body: () => ({ ...which, unused: unused.value }),
    review: ({ records }) => notice("warning", outcome(records.length), namesOf(records)),
    confirm: "Void",
    done,
  });
}

export function voidTrade(trade, mayBeFreed, done) {
  const lead = "For a trade that should never have been issued. Its history stays.";
  strikeOut(`Void ${tradeName(trade)}`, lead, { trades: [trade.number] }, mayBeFreed, done);
}

export function undoRun(run, mayBeFreed, done) {
  const lead =
    "This voids every trade that the run began. What it changed in older trades stays. Delete the files that it gave you.";
  strikeOut("Undo this run", lead, { runs: [run] }, mayBeFreed, done);
}

// `which` names void trades, as `trades` or `runs`.
export function freeNumbers(title, which, done) {
  reviewedChange({
    title,
    lead: "Do this only if the UTI never left the firm: the next trade with the same terms gets it.",
    path: "ledger/void",
    body: () => ({ ...which, unused: true }),
    review: ({ records }) => toCheck("The number will be free again for:", namesOf(records)),
    confirm: "Free it",
    done,
  });
}
