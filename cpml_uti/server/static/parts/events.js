// What happened to trades: when, by whom, why, and each value that changed.

import { addressOf } from "../core/address.js";
import { el, link, table } from "../core/dom.js";
import { joined, label, moment } from "../core/words.js";
import { tradeName } from "./mending.js";
import { aboveEachOther, marked } from "./values.js";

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
};
const GIVING_A_UTI = ["issued", "recorded", "settled", "agreed"];

export function eventItem(event, { namesTrade = false } = {}) {
  const { happened, uti, former_uti, other_uti, channel, document_id, version, reason, run } =
    event;
  const rows = event.changes.map((one) => [
    label(one.field),
    marked(one.old, one.new),
    marked(one.new, one.old),
  ]);
  const isInput = !["by hand", "exchange"].includes(channel);
  const source = joined(
    CHANNELS[channel] ?? channel,
    isInput && document_id,
    isInput && version && `version ${version}`,
    event.detail,
  );
  return el(
    "li.event",
    {},
    el(
      "div.when",
      {},
      moment(event.time),
      el("b", {}, event.actor ?? `${event.account} (system account)`),
    ),
    el(
      "div.what",
      {},
      el(
        "p",
        {},
        el("b", {}, HAPPENINGS[happened] ?? label(happened)),
        namesTrade && [" · ", link(addressOf(`trades/${event.trade}`), tradeName(event))],
      ),
      former_uti && aboveEachOther(["Old", former_uti], ["New", uti]),
      !former_uti && GIVING_A_UTI.includes(happened) && el("p", {}, el("code", {}, uti)),
      other_uti &&
        other_uti !== uti &&
        el(
          "p",
          {},
          happened === "disputed" ? "Their UTI: " : "Under the UTI: ",
          el("code", {}, other_uti),
        ),
      reason && el("blockquote", {}, reason),
      rows.length > 0 && table("changes.stacked", "Changes", ["Field", "Old", "New"], rows),
      el("p.faint", {}, source, run && [" · ", link(addressOf("history", { run }), "Its run")]),
    ),
  );
}
