// The records of a preview or an issue, failures first.

import { addressOf } from "../core/address.js";
import { badge, el, link } from "../core/dom.js";
import { counted, joined, label, number } from "../core/words.js";
import { findingList } from "./findings.js";
import { filteredList, ranked } from "./listing.js";
import { gist, identifier, keyFields, testBadge } from "./values.js";

// The tone, the word in a preview, and the word once it is done.
const STATUSES = {
  failed: ["error", "Failed", "Failed"],
  issued: ["good", "New", "Issued"],
  reused: ["plain", "Known", "Known"],
  kept: ["plain", "With own UTI", "Kept"],
  awaited: ["warning", "Awaited", "Awaited"],
  computed: ["info", "Computed", "Computed"],
  skipped: ["plain", "Skipped", "Skipped"],
};
const NO_TERMS = {
  severity: "note",
  statement:
    "It has a UTI, and its terms are missing or cannot be read. So the UTI is kept with no terms.",
};
const OF_A_MARKETPLACE = { severity: "note", statement: "The marketplace assigns its UTI." };
const CANCELS = {
  severity: "note",
  statement: "A cancellation gets no UTI. Recording it marks its trade as cancelled.",
};
const MAY_BE_A_REFERENCE = {
  severity: "note",
  statement: "The text in this record's slot is taken as its UTI.",
  advice: [{ text: "If it is your own reference, {}.", setting: "slot_id_from" }],
};

function notesOn(record, isPreview) {
  if (record.record && record.status === "skipped" && record.findings.length === 0) {
    return [OF_A_MARKETPLACE];
  }
  if (record.channel === "cancellation" && record.findings.length === 0) return [CANCELS];
  if (record.status !== "kept") return [];
  if (record.record && !record.running_number && isPreview) return [MAY_BE_A_REFERENCE];
  return !record.key && "row" in record ? [NO_TERMS] : [];
}

function statusOf(status, isPreview) {
  const [tone, before, after] = STATUSES[status] ?? ["plain", label(status), label(status)];
  return isPreview ? [tone === "good" ? "info" : tone, before] : [tone, after];
}

const statusesOf = (counts) =>
  [...new Set([...Object.keys(STATUSES), ...Object.keys(counts)])].filter((one) => counts[one]);

export const total = ({ counts }) => Object.values(counts).reduce((sum, count) => sum + count, 0);

export function tally(answer, noun, isPreview) {
  const part = (status) =>
    `${number(answer.counts[status])} ${statusOf(status, isPreview)[1].replace(/^./, (first) => first.toLowerCase())}`;
  const warned = answer.warned > 0 ? ` ${number(answer.warned)} with warnings.` : "";
  if (total(answer) === 0) return `No ${noun} was found.`;
  return `${counted(total(answer), noun)}: ${statusesOf(answer.counts).map(part).join(", ")}.${warned}`;
}

export function nameOf({ source, record, row, trade_id, action }) {
  const own = joined(
    source,
    record && `Record ${record}`,
    row && `Row ${row}`,
    trade_id,
    action && `Report as ${action}`,
  );
  return own || "This trade";
}

export function recordList(answer, { isPreview, isRecorded, choices, steps, remove }) {
  const firstOfInput = new Map(answer.records.toReversed().map((one) => [one.input, one]));
  const item = (record) => {
    const search =
      isRecorded &&
      record.status !== "failed" &&
      (record.uti ?? record.document_id ?? record.trade_id);
    return el(
      "li.record",
      {},
      el(
        "div.line",
        {},
        el(
          "span.badges",
          {},
          badge(...statusOf(record.status, isPreview)),
          testBadge(record.usage),
          record.is_replaced && badge("warning", "Replaces a UTI"),
        ),
        el(
          "span.name",
          {},
          search ? link(addressOf("ledger", { search }), nameOf(record)) : nameOf(record),
        ),
        // A previewed UTI is not reserved, so the page does not help to pass it on.
        identifier(record, { mayCopy: !isPreview }),
        remove?.(record),
      ),
      firstOfInput.get(record.input) === record && choices.shownFor(record, isPreview),
      findingList([...record.findings, ...notesOn(record, isPreview)], { steps, record }),
      keyFields(record, {
        open: total(answer) === 1,
        summary: joined(record.document_id, ...gist(record.key)),
      }),
    );
  };
  const ofStatus = (status) => {
    const [tone, words] = statusOf(status, isPreview);
    return {
      label: words,
      tone,
      count: answer.counts[status] ?? 0,
      test: (record) => record.status === status,
    };
  };
  const others = statusesOf(answer.counts).filter((status) => status !== "failed");
  const groups = [
    ofStatus("failed"),
    {
      label: "With warnings",
      tone: "warning",
      count: answer.warned,
      test: (record) => record.is_warned,
    },
    ...others.map(ofStatus),
  ];
  const rank = (record) =>
    [record.status === "failed", choices.has(record.input), record.is_warned, true].indexOf(true);
  const whereRest = "The download has every failure and warning.";
  return filteredList(ranked(answer.records, rank), groups, item, {
    whole: total(answer),
    whereRest,
  });
}
