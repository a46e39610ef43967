// The records of a preview or an issue, failures first.

import { addressOf } from "../core/address.js";
import { badge, el, link } from "../core/dom.js";
import { counted, joined, label, number, sumOf } from "../core/words.js";
import { findingList, hasFinding, waitsForAnswer } from "./findings.js";
import {
  filteredList,
  groupCounts,
  isWarned,
  ranked,
  recordItem,
  statusGroups,
  warnedGroup,
  warnedWords,
} from "./listing.js";
import { identifier, keyFields, testBadge } from "./values.js";

const STATUSES = {
  failed: ["error", "Failed"],
  issued: ["good", "Issued"],
  reused: ["plain", "Known"],
  kept: ["plain", "Kept"],
  awaited: ["warning", "Awaited"],
  computed: ["info", "Computed"],
  skipped: ["plain", "Skipped"],
};
const IN_A_PREVIEW = { issued: ["info", "New"], kept: ["plain", "With own UTI"] };

const note = (statement, ...advice) => ({ severity: "note", statement, advice });
const NO_TERMS = note(
  "It has a UTI, and its terms are missing or cannot be read. So the UTI is kept with no terms.",
);
const OF_A_MARKETPLACE = note("The marketplace assigns its UTI.");
const CANCELS = note("A cancellation gets no UTI. Recording it marks its trade as cancelled.");
const MAY_BE_A_REFERENCE = note("The text in this record's slot is taken as its UTI.", {
  text: "If it is your own reference, {}.",
  setting: "slot_id_from",
});

function notesOn(record, isPreview) {
  const isSilent = record.findings.length === 0;
  if (isSilent && record.record && record.status === "skipped") return [OF_A_MARKETPLACE];
  if (isSilent && record.channel === "cancellation") return [CANCELS];
  if (record.status !== "kept") return [];
  if (record.record && !record.running_number && isPreview) return [MAY_BE_A_REFERENCE];
  return !record.key && "row" in record ? [NO_TERMS] : [];
}

function statusesOf({ counts }, isPreview) {
  const statuses = { ...STATUSES, ...(isPreview && IN_A_PREVIEW) };
  for (const status in counts) statuses[status] ??= ["plain", label(status)];
  return statuses;
}

const groupsOf = (answer, isPreview) =>
  statusGroups(answer.records, statusesOf(answer, isPreview), answer.counts);

const isFailed = ({ status }) => status === "failed";

export const isReplacing = (record) => !isFailed(record) && hasFinding(record, "uti-replaced");

export const total = ({ counts }) => sumOf(counts);

export function tally(answer, noun, isPreview) {
  if (total(answer) === 0) return `No ${noun} was found.`;
  const asking = isPreview ? answer.records.filter(waitsForAnswer).length : 0;
  const asked = asking > 0 ? ` ${number(asking)} of the failed can be answered below.` : "";
  const counts = groupCounts(groupsOf(answer, isPreview));
  return `${counted(total(answer), noun)}: ${counts}.${warnedWords(answer.warned)}${asked}`;
}

export function nameOf({ source, record, row, trade_id, action }) {
  const place = joined(source, record && `Record ${record}`, row && `Row ${row}`);
  return joined(place, trade_id, action && `Report as ${action}`) || "This trade";
}

export function recordList(answer, { isPreview, isRecorded, choices, steps, remove }) {
  const statuses = statusesOf(answer, isPreview);
  const firstOfInput = new Map(answer.records.toReversed().map((one) => [one.input, one]));
  const item = (record) => {
    const { status, usage, uti, document_id, trade_id } = record;
    const search = isRecorded && !isFailed(record) && (uti ?? document_id ?? trade_id);
    const look = isPreview && waitsForAnswer(record) ? ["question", "Question"] : statuses[status];
    const replacing = isReplacing(record) && badge("warning", "Replaces a UTI");
    return recordItem(
      el("span.badges", badge(...look), testBadge(usage), replacing),
      search ? link(addressOf("ledger", { search }), nameOf(record)) : nameOf(record),
      // A previewed UTI is not reserved, so the page does not help to pass it on.
      [identifier(record, { mayCopy: !isPreview }), remove?.(record)],
      firstOfInput.get(record.input) === record && choices.shownFor(record, isPreview),
      findingList([...record.findings, ...notesOn(record, isPreview)], { steps, record }),
      keyFields(record, document_id, total(answer) === 1),
    );
  };
  const [failed, ...others] = groupsOf(answer, isPreview);
  const warned = warnedGroup(answer.warned);
  const rank = (one) => [isFailed(one), choices.has(one.input), isWarned(one), true].indexOf(true);
  const size = { whole: total(answer), whereRest: "The download has every failure and warning." };
  return filteredList(ranked(answer.records, rank), [failed, warned, ...others], item, size);
}
