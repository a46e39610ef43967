// Records, and the notice that says whether their UTIs are in the ledger.

import { button, counted, el, findings, notice, terms, title } from "./elements.js";

const TONES = { issued: "good", failed: "error", skipped: "plain" };
const PREVIEW_LABELS = { issued: "new", reused: "known" };
const MOST_OPEN = 3;

const label = (status, isPreview) => (isPreview && PREVIEW_LABELS[status]) || status;

export function identifier(uti, number, mayCopy = true) {
  const split = number && uti.endsWith(number) ? uti.length - number.length : uti.length;
  const copy = button("button.small", "Copy", async () => {
    await navigator.clipboard.writeText(uti);
    copy.textContent = "Copied";
    setTimeout(() => (copy.textContent = "Copy"), 1500);
  });
  return el(
    "span.identifier", {},
    el("code.uti", {}, uti.slice(0, split), el("b", {}, uti.slice(split))),
    mayCopy && navigator.clipboard && copy,
  );
}

export function keyFields(record, open) {
  if (!record.key) return null;
  const { trade_date, product, transaction_type } = record.key;
  const gist = [record.document_id, trade_date, product, transaction_type].filter(Boolean);
  return el(
    "details", { open },
    el("summary", {}, ["Key fields", ...gist].join(" · ")),
    terms(record.key, { hashed_text: record.hash && record.key_data }),
  );
}

function nameOf(record) {
  const parts = [record.source, record.row && `Row ${record.row}`, record.trade_id];
  return [...parts, record.action && `Report as ${record.action}`].filter(Boolean).join(" · ");
}

export function recordList(records, isPreview) {
  const isShort = records.length <= MOST_OPEN;
  const item = (record, position) => {
    const tone = isPreview && record.status === "issued" ? "info" : TONES[record.status];
    return el(
      "li.record", {},
      el(
        "div.head", {},
        el(`span.badge.${tone ?? "plain"}`, {}, title(label(record.status, isPreview))),
        el("span.name", {}, nameOf(record)),
        // A previewed UTI is not reserved, so the page does not help to pass it on.
        record.uti && identifier(record.uti, record.running_number, !isPreview),
      ),
      findings(record.findings, record.row ? "Row" : "Line"),
      keyFields(record, isShort || position === 0),
    );
  };
  return records.length > 0 && el("ul.card", {}, records.map(item));
}

export function tally(counts, noun, isPreview) {
  const entries = Object.entries(counts);
  const total = entries.reduce((sum, [, count]) => sum + count, 0);
  const parts = entries.map(([status, n]) => `${n.toLocaleString("en")} ${label(status, isPreview)}`);
  return { total, text: total ? `${counted(total, noun)}: ${parts.join(", ")}.` : `No ${noun} found.` };
}

export function previewNotice(text, issue) {
  const action = issue ? [button("button.primary", issue.label, issue.act)] : [];
  const caution = issue ? " Do not pass a new UTI on before it is issued." : "";
  return notice("info", "Preview: nothing is recorded", text + caution, ...action);
}

export function recordedNotice(text, isWhole, ...buttons) {
  const heading = isWhole ? "Recorded in the ledger" : "Recorded in the ledger, except what failed";
  return notice(isWhole ? "good" : "warning", heading, text, ...buttons);
}

export function computedNotice(text, scheme, ...buttons) {
  const why = scheme.is_numbered
    ? "This service has no ledger, so earlier trades with the same terms are unknown and clones are counted afresh."
    : "CC&G's identifiers follow from the terms alone and need no ledger.";
  const tone = scheme.is_numbered ? "warning" : "info";
  return notice(tone, "Computed, not recorded", `${text} ${why}`, ...buttons);
}
