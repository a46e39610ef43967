// A counterparty's UTI: is it the one of our trade, and if not, why?

import { actions, badge, code, el, form, heading, notice, table } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { Failure, ask } from "../core/service.js";
import { numberedSchemes, session } from "../core/session.js";
import { counted, label, schemeLabel } from "../core/words.js";
import { leadingTo, saying } from "../parts/advice.js";
import { oneFile } from "../parts/drop.js";
import { field, input, schemeField } from "../parts/field.js";
import { findingList, findingsOf, hasFinding } from "../parts/findings.js";
import { pages, ranked, recordItem } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { bothMarked, facts, keyFields, shown } from "../parts/values.js";

const LEAD =
  "See whether a counterparty's UTI is your trade's, and if not, why. Nothing is recorded.";
const VERDICTS = {
  failed: ["error", "The document cannot be read"],
  mismatch: ["error", "The UTI differs"],
  taken: [
    "error",
    "The UTI belongs to another trade",
    "Its hash fits, but the ledger has this UTI for another trade with the same terms.",
  ],
  partly: [
    "warning",
    "Only the hash is right",
    "The prefix or the running number is not what these terms alone give, and the ledger cannot confirm it. Ask the counterparty.",
  ],
  untidy: [
    "warning",
    "It is right only once it is tidied",
    "As it is written, it is another text than the trade's UTI.",
  ],
  missing: ["warning", "No UTI to compare", "The document has none. Paste theirs above."],
  skipped: ["plain", "Its UTI does not follow from its terms"],
  known: ["good", "The whole UTI is right", "It is the one that the ledger has for this trade."],
  first: [
    "good",
    "The whole UTI is right",
    "It is what these terms give, unless an earlier trade has the very same terms.",
  ],
};
const MOST_LOOKED_UP = 20;

// A file of many trades has a record for each, even if some of them fail.
async function recordsFrom(path, query, body) {
  const answer = await ask(path, { query, body }).catch((failure) =>
    failure.answer?.records ? failure.answer : Promise.reject(failure),
  );
  return answer.records ?? [answer];
}

// The service's "match" speaks of the hash alone, unless the ledger knows the trade.
async function verdictOn(record, expected, mayLookUp) {
  if (record.status !== "match") return record.status;
  if (hasFinding(record, "uti-form")) return "untidy";
  if (hasFinding(record, "ledger-uti")) return "partly";
  if (session.has_ledger && !hasFinding(record, "unknown-trade")) return "known";
  if (record.uti !== expected) return "partly";
  if (!session.has_ledger) return "first";
  if (!mayLookUp) return "partly";
  const { trades } = await ask("ledger", { query: { search: record.uti } });
  const isTaken = trades.some((trade) => trade.usage === "Live" && trade.standing !== "void");
  return isTaken ? "taken" : "first";
}

function details({ record, expected, verdict }, steps) {
  const differs = expected && record.uti !== expected && verdict !== "known";
  const [theirs, ours] = differs ? bothMarked(record.uti, expected) : [code(record.uti)];
  const utis = facts([
    ["Their UTI", theirs, "wide"],
    ["From your terms, as a first trade", ours, "wide"],
  ]);
  const terms = keyFields(record, record.document_id, !record.record);
  return [record.uti && utis, findingsOf(record, steps), terms];
}

async function compared(file, query, steps) {
  const records = await recordsFrom("verify", query, file);
  const scheme = records[0].record ? "" : records[0].scheme;
  const explained = await recordsFrom("explain", { scheme }, file).catch((failure) =>
    failure.isTemporary ? Promise.reject(failure) : [],
  );
  const results = await Promise.all(
    records.map(async (record, index) => {
      const expected = explained[index]?.uti;
      const verdict = await verdictOn(record, expected, index < MOST_LOOKED_UP);
      return { record, expected, verdict };
    }),
  );
  const [first] = results;
  if (results.length === 1)
    return [notice(...VERDICTS[first.verdict]), el("div.card.stack", details(first, steps))];
  const isRight = ({ verdict }) => VERDICTS[verdict][0] === "good";
  const item = (result) => {
    const name = `Record ${result.record.record}`;
    return recordItem(badge(...VERDICTS[result.verdict]), name, null, details(result, steps));
  };
  const right = results.filter(isRight).length;
  const rank = (result) => (isRight(result) === Boolean(query.uti) ? 0 : 1);
  const tone = right === results.length ? "good" : "warning";
  return [
    notice(tone, `The whole UTI is right for ${right} of ${counted(results.length, "record")}`),
    pages(ranked(results, rank), item),
  ];
}

async function takenApart(uti) {
  if (!uti) throw Failure.of("Paste a UTI, or add a document that has one.");
  const { scheme, parts, findings, certain } = await ask(`decode/${encodeURIComponent(uti)}`);
  const rows = Object.entries(parts).map(([name, value]) => [label(name), code(shown(value))]);
  const title = `It ${certain ? "has" : "fits"} the form: ${schemeLabel(scheme)}`;
  return [
    notice("info", title, "Add your document to see whether it is right."),
    el(
      "div.card.stack",
      findingList(findings),
      table("plain", "Its parts", ["Part", "Value"], rows),
    ),
  ];
}

export function compareScreen() {
  const changed = () => {
    remember("their UTI", uti.value);
    result.clear();
  };
  const control = input({ name: "uti", className: "code", oninput: changed });
  const help = "Leave it empty to check the UTI that is in the document.";
  const uti = field("Their UTI", control, { help, look: "long" });
  uti.value = recall("their UTI", "");
  const scheme = schemeField(numberedSchemes(), { blank: "As the UTI shows", onchange: changed });
  const hint = "A CpML document or a REMIT file. Without one, the UTI is only taken apart.";
  const ours = oneFile("Drop your document here", hint, () =>
    ours.file() ? compare() : changed(),
  );
  const result = new Panel({
    uti: () => ({ words: "paste it above" }),
    scheme: leadingTo(scheme, "Choose the scheme", { ends: false }),
    slot_id_from: saying("issue the file under Files first"),
  });

  function compare() {
    const query = { uti: uti.value, scheme: scheme.value };
    const work = () =>
      ours.file() ? compared(ours.file(), query, result.steps) : takenApart(uti.value);
    result.show(work, { takeFocus: true });
  }

  const start = actions(el("button.primary", "Compare"));
  const frame = form("card.stack", compare, el("div.grid", uti, scheme), ours.parts, start);
  return { content: [heading("Compare", LEAD), frame, result] };
}
