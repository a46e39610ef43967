// What happened to trades: when, by whom, why, and each value that changed.

import { addressOf } from "../core/address.js";
import { badge, code, el, link } from "../core/dom.js";
import { joined, label, moment } from "../core/words.js";
import { changeTable, oldAndNew, tradeName } from "./values.js";

const HAPPENINGS = {
  issued: "UTI issued",
  recorded: "UTI recorded",
  replaced: "UTI replaced",
  settled: "UTI settled",
  agreed: "UTI agreed",
  awaited: "UTI awaited",
  seen: "Seen again",
  amended: "Terms amended",
  answered: "Answer came",
  cancelled: "Cancelled",
  voided: "Voided",
  freed: "Voided, and its number freed",
  withdrawn: "Report withdrawn",
  shared: "Put on a list for the counterparty",
  disputed: "UTI disputed",
  unsent: "Report not written, so not sent",
  tracked: "Receipt came",
  novated: "Replaced in a novation",
  refused: "Input refused",
  mended: "Refused input has passed",
  dismissed: "Work dismissed",
  linked: "Linked to its other record",
  "party-changed": "Counterparty corrected",
  configured: "Set-up changed",
  resumed: "Ledger resumed after a restore",
};
const CHANNELS = {
  eCM: "Confirmation",
  eRR: "Report",
  row: "Spreadsheet or typed trade",
  REMIT: "REMIT file",
  import: "Imported",
  answer: "Answer",
  cancellation: "Cancellation",
  "by hand": "By hand",
  exchange: "List",
  receipt: "Receipt",
  link: "Found by the ledger",
  ledger: "",
};
const GIVING_A_UTI = ["issued", "recorded", "settled", "agreed"];

function titleOf({ happened, uti, other_uti, receipt }) {
  if (happened === "disputed" && other_uti === uti) return "Terms disputed";
  if (!receipt) return HAPPENINGS[happened] ?? label(happened);
  const progress = receipt.progress ? label(receipt.progress) : "No report needed";
  return `${progress} under ${receipt.regime.toUpperCase()}`;
}

function receiptWords({ kind, time, action }) {
  return joined(`${label(kind)}${time ? ` of ${moment(time)}` : ""}`, action && `action ${action}`);
}

function sourceOf({ channel, document_id, version, detail, receipt, run }) {
  const isInput = !["by hand", "exchange", "receipt"].includes(channel);
  const document = isInput && joined(document_id, version && `version ${version}`);
  const itsRun = run && [" · ", link(addressOf("history", { run }), "Its run")];
  const words = receipt
    ? receiptWords(receipt)
    : joined(CHANNELS[channel] ?? channel, document, detail);
  return el("p.faint", words, itsRun);
}

// `whose` says which of a trade's records it is about. A void trade's UTI is shown struck out.
export function eventItem(event, { namesTrade = false, isVoid = false, whose = "" } = {}) {
  const { happened, uti, former_uti, other_uti, reason } = event;
  const address = namesTrade && event.trade > 0 && addressOf(`trades/${event.trade}`);
  const trade = address && [" · ", link(address, tradeName(event))];
  const under = happened === "disputed" ? "Their UTI: " : "Under the UTI: ";
  const marks = [whose, namesTrade && isVoid && "Void"].map(
    (its) => its && [" ", badge("plain", its)],
  );
  const what = el(
    `div.what.${isVoid ? "struck" : ""}`,
    el("p", el("b", titleOf(event)), trade, marks),
    former_uti ? oldAndNew(former_uti, uti) : GIVING_A_UTI.includes(happened) && el("p", code(uti)),
    other_uti && other_uti !== uti && el("p", under, code(other_uti)),
    event.receipt?.cause && el("p", event.receipt.cause),
    reason && el("blockquote", reason),
    event.allowed.length > 0 && el("p", `Passed in spite of: ${event.allowed.join(", ")}`),
    changeTable(event.changes),
    sourceOf(event),
  );
  const who = el("b", event.actor ?? `${event.account} (system account)`);
  return el("li.event", el("div.when", moment(event.time), who), what);
}
