// The result of a reconciliation: each break with both sides beside each other.

import { badge, card, el, notice, table } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { counted, inSentence, joined, label, number, plain } from "../core/words.js";
import { downloadButton } from "./download.js";
import { findingList } from "./findings.js";
import { isWarned, listByStatus, recordItem, warnedWords } from "./listing.js";
import { bothMarked, facts, shown } from "./values.js";

const STATUSES = {
  failed: ["error", "Failed"],
  differs: ["error", "Differs"],
  "only-ours": ["warning", "Only ours"],
  "only-theirs": ["warning", "Only theirs"],
  resolved: ["good", "Resolved"],
  matched: ["good", "Matched"],
};
export const REPORTS = { xlsx: "Download the report", html: "As a web page", csv: "As CSV" };

function trades({ our_trade: ours, their_trade: theirs, status, not_compared }) {
  const present = [ours, theirs].filter(Boolean);
  const trade = present[0] ?? {};
  const names = Object.keys(trade).filter((name) => present.some((one) => one[name]));
  if (names.length === 0) return null;
  const rows = names.map((name) => [name, ...present.map((one) => shown(one[name]))]);
  const left = not_compared.map(inSentence).join(", ");
  return el(
    "details.terms",
    { open: status.startsWith("only") },
    el("summary", joined(trade["Trade date"], trade.Product, trade.Volume) || "The trade"),
    ours && theirs ? table("sides", "Both trades", ["Trade", "Ours", "Theirs"], rows) : facts(rows),
    left && el("p.faint", `Not compared, since only one side states it: ${left}.`),
  );
}

function item(record, steps) {
  const { status, ours, theirs, differences, change, age_days, owner, comment } = record;
  const values = (one) => bothMarked(...[one.ours, one.theirs].map(partyName));
  const rows = differences.map((one) => [label(one.field), ...values(one)]);
  const references = [
    record.our_reference && `Our ${record.our_reference}`,
    record.their_reference && `Their ${record.their_reference}`,
  ];
  const places = joined(...[ours, theirs].map((one) => one?.replace(/#(\d+)$/, ", row $1")));
  const name = joined(...references);
  return recordItem(
    badge(...STATUSES[status]),
    name || places || record.source,
    change === "carried" && badge("plain", `Open for ${counted(age_days ?? 0, "day")}`),
    name && el("p.faint", places),
    rows.length > 0 && table("sides", "Differences", ["Differs in", "Ours", "Theirs"], rows),
    findingList(record.findings, { steps, record: { ours, theirs } }),
    (owner || comment) && el("blockquote", joined(owner, comment)),
    trades(record),
  );
}

export function breakList({ records, counts, summary, files, unread_side }, steps, remark) {
  if (unread_side) {
    const failed = records.filter(({ status }) => status === "failed");
    const why = `No trade of ${unread_side} could be read. Mend that, and reconcile again.`;
    const list = listByStatus({ records: failed }, STATUSES, (record) => item(record, steps));
    return [notice("error", "Nothing was compared", why), remark, list];
  }
  const breaks = records.filter(({ status }) => STATUSES[status][0] !== "good").length;
  const downloads = Object.entries(REPORTS).map(([format, label], index) => {
    const file = files.find(({ name }) => name.endsWith(format));
    return downloadButton(label, file, index ? "" : "primary");
  });
  const isEmpty = records.length === 0;
  const title = isEmpty ? "No trade to compare" : breaks ? counted(breaks, "break") : "No breaks";
  const warned = records.filter(isWarned).length;
  const text = `${number(counts.matched ?? 0)} matched.${warnedWords(warned)} Nothing is recorded.`;
  const scope = Object.entries(summary).map(([name, line]) => {
    const words = name === "Not compared" ? plain(line).replaceAll("_", " ") : plain(line);
    return [plain(name), words, "wide"];
  });
  return [
    notice(breaks || isEmpty || warned ? "warning" : "good", title, text, downloads),
    remark,
    listByStatus({ records }, STATUSES, (record) => item(record, steps)),
    scope.length > 0 && card("Set aside", el("h2", "Set aside or not compared"), facts(scope)),
  ];
}
