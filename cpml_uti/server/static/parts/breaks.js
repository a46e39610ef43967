// The result of a reconciliation: each break with both sides beside each other.

import { badge, el, notice, table } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { counted, inSentence, joined, label, number, plain } from "../core/words.js";
import { downloadButton } from "./download.js";
import { findingList } from "./findings.js";
import { filteredList, ranked } from "./listing.js";
import { facts, marked, shown } from "./values.js";

const STATUSES = {
  failed: ["error", "Failed"],
  differs: ["error", "Differs"],
  "only-ours": ["warning", "Only ours"],
  "only-theirs": ["warning", "Only theirs"],
  resolved: ["good", "Resolved"],
  matched: ["good", "Matched"],
};
const REPORTS = { xlsx: "Download the report", html: "As a web page", csv: "As CSV" };
export const REPORT_FORMATS = Object.keys(REPORTS);

const isBreak = ({ status }) => STATUSES[status][0] !== "good";

function sides(record) {
  const { our_trade: ours, their_trade: theirs } = record;
  const fact = (trade, name) =>
    shown(["Buyer", "Seller"].includes(name) ? partyName(trade[name]) : trade[name]);
  const names = Object.keys(ours ?? theirs ?? {}).filter((name) => ours?.[name] || theirs?.[name]);
  if (!(ours && theirs))
    return names.length > 0 && facts(names.map((name) => [name, fact(ours ?? theirs, name)]));
  return table(
    "sides",
    "Both trades",
    ["Trade", "Ours", "Theirs"],
    names.map((name) => [name, fact(ours, name), fact(theirs, name)]),
  );
}

function item(record, steps) {
  const { status, ours, theirs, differences, not_compared, change, age_days, owner, comment } =
    record;
  const rows = differences.map((one) => [
    label(one.field),
    marked(one.ours, one.theirs),
    marked(one.theirs, one.ours),
  ]);
  const isAlone = status.startsWith("only");
  const trade = record.our_trade ?? record.their_trade ?? {};
  const left =
    not_compared.length > 0 &&
    el(
      "p.faint",
      {},
      `Not compared, since only one side states it: ${not_compared.map(inSentence).join(", ")}.`,
    );
  const whole = sides(record);
  return el(
    "li.record",
    {},
    el(
      "div.line",
      {},
      badge(...STATUSES[status]),
      el("span.name", {}, [ours, theirs].filter(Boolean).join(" and ")),
      change === "carried" && badge("plain", `Open for ${counted(age_days ?? 0, "day")}`),
    ),
    rows.length > 0 && table("sides", "Differences", ["Differs in", "Ours", "Theirs"], rows),
    findingList(record.findings, { steps }),
    (owner || comment) && el("blockquote", {}, joined(owner, comment)),
    whole &&
      el(
        "details.terms",
        { open: isAlone },
        el("summary", {}, joined(trade["Trade date"], trade.Product, trade.Volume) || "The trade"),
        whole,
        left,
      ),
  );
}

export function breakList(answer, steps, remark) {
  const { records, summary, files } = answer;
  const breaks = records.filter(isBreak).length;
  const fileOf = (format) => ({
    ...files.find(({ name }) => name.endsWith(format)),
    label: REPORTS[format],
  });
  const downloads = REPORT_FORMATS.map((format, index) =>
    downloadButton(fileOf(format), index ? "" : "primary"),
  );
  const title =
    records.length === 0 ? "No trade to compare" : breaks ? counted(breaks, "break") : "No breaks";
  const statuses = Object.keys(STATUSES);
  const groups = statuses.map((status) => ({
    label: STATUSES[status][1],
    tone: STATUSES[status][0],
    test: (one) => one.status === status,
  }));
  const scope = Object.entries(summary).map(([name, text]) => [
    plain(name),
    name === "Not compared" ? plain(text).replaceAll("_", " ") : plain(text),
    "wide",
  ]);
  return [
    notice(
      breaks || records.length === 0 ? "warning" : "good",
      title,
      `${number(answer.counts.matched ?? 0)} matched. Nothing is recorded.`,
      downloads,
    ),
    remark,
    filteredList(
      ranked(records, ({ status }) => statuses.indexOf(status)),
      groups,
      (record) => item(record, steps),
    ),
    scope.length > 0 &&
      el(
        "section.card.stack",
        { ariaLabel: "Set aside" },
        el("h2", {}, "Set aside or not compared"),
        facts(scope),
      ),
  ];
}
