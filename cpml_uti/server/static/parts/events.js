// What happened to trades: when, by whom, why, and each value that changed.

import { addressOf } from "../core/address.js";
import { code, el, link, table } from "../core/dom.js";
import { joined, label, moment } from "../core/words.js";
import { bothMarked, oldAndNew, tradeName } from "./values.js";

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
  ledger: "By hand",
};
const GIVING_A_UTI = ["issued", "recorded", "settled", "agreed"];

function sourceOf({ channel, document_id, version, detail, run }) {
  const isInput = !["by hand", "exchange", "receipt"].includes(channel);
  const document = isInput && joined(document_id, version && `version ${version}`);
  const itsRun = run && [" · ", link(addressOf("history", { run }), "Its run")];
  return el("p.faint", joined(CHANNELS[channel] ?? channel, document, detail), itsRun);
}

export function eventItem(event, { namesTrade = false } = {}) {
  const { happened, uti, former_uti, other_uti, reason } = event;
  const rows = event.changes.map((one) => [label(one.field), ...bothMarked(one.old, one.new)]);
  const address = namesTrade && event.trade > 0 && addressOf(`trades/${event.trade}`);
  const trade = address && [" · ", link(address, tradeName(event))];
  const whose = happened === "disputed" ? "Their UTI: " : "Under the UTI: ";
  const what = el(
    "div.what",
    el("p", el("b", HAPPENINGS[happened] ?? label(happened)), trade),
    former_uti ? oldAndNew(former_uti, uti) : GIVING_A_UTI.includes(happened) && el("p", code(uti)),
    other_uti && other_uti !== uti && el("p", whose, code(other_uti)),
    reason && el("blockquote", reason),
    event.allowed.length > 0 && el("p", `Passed in spite of: ${event.allowed.join(", ")}`),
    rows.length > 0 && table("changes.stacked", "Changes", ["Field", "Old", "New"], rows),
    sourceOf(event),
  );
  const who = el("b", event.actor ?? `${event.account} (system account)`);
  return el("li.event", el("div.when", moment(event.time), who), what);
}
