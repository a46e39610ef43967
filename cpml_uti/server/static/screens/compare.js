// A counterparty's UTI: is it the one of our trade, and if not, why?

import { actions, badge, el, fill, form, heading, notice, table } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { Failure, ask } from "../core/service.js";
import { session } from "../core/session.js";
import { counted, joined, label, schemeLabel } from "../core/words.js";
import { dropZone, fileList } from "../parts/drop.js";
import { field, input, schemeChoices, select } from "../parts/field.js";
import { findingList, withCauses } from "../parts/findings.js";
import { pages, ranked } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { facts, gist, keyFields, marked, shown } from "../parts/values.js";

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

const recordsOf = (answer) => answer.records ?? [answer];
const has = (record, code) => record.findings.some((finding) => finding.code === code);

// A file of many trades is answered even if some of them fail.
function answerTo(path, options) {
  return ask(path, options).catch((failure) =>
    failure.answer?.records ? failure.answer : Promise.reject(failure),
  );
}

// The service's "match" speaks of the hash alone, unless the ledger knows the trade.
async function verdictOn(record, expected, mayLookUp) {
  if (record.status !== "match") return record.status;
  if (has(record, "uti-form")) return "untidy";
  if (session.has_ledger && !has(record, "unknown-trade") && !has(record, "ledger-uti"))
    return "known";
  if (record.uti !== expected || has(record, "ledger-uti")) return "partly";
  if (!session.has_ledger) return "first";
  if (!mayLookUp) return "partly";
  const { trades } = await ask("v1/ledger", { query: { search: record.uti } });
  return trades.some((trade) => trade.usage === "Live" && trade.standing !== "void")
    ? "taken"
    : "first";
}

function details({ record, expected, verdict }, steps) {
  const differs = record.uti && expected && record.uti !== expected && verdict !== "known";
  const both = [
    ["Their UTI", marked(record.uti, expected)],
    ["From your terms, as a first trade", marked(expected, record.uti)],
  ];
  return [
    record.uti &&
      facts(
        (differs ? both : [["Their UTI", el("code", {}, record.uti)]]).map((pair) => [
          ...pair,
          "wide",
        ]),
      ),
    findingList(withCauses(record), { steps, record }),
    keyFields(record, {
      open: !record.record,
      summary: joined(record.document_id, ...gist(record.key)),
    }),
  ];
}

async function compared(file, query, steps) {
  const records = recordsOf(await answerTo("v1/verify", { query, body: file }));
  const scheme = records[0].record ? "" : records[0].scheme;
  const explained = await answerTo("v1/explain", { query: { scheme }, body: file }).catch(
    (failure) => (failure.mayPass ? Promise.reject(failure) : {}),
  );
  const results = await Promise.all(
    records.map(async (record, index) => {
      const expected = recordsOf(explained)[index]?.uti;
      return {
        record,
        expected,
        verdict: await verdictOn(record, expected, index < MOST_LOOKED_UP),
      };
    }),
  );
  if (results.length === 1)
    return [
      notice(...VERDICTS[results[0].verdict]),
      el("div.card.stack", {}, details(results[0], steps)),
    ];
  const isRight = ({ verdict }) => VERDICTS[verdict][0] === "good";
  const item = (result) =>
    el(
      "li.record",
      {},
      el(
        "div.line",
        {},
        badge(...VERDICTS[result.verdict].slice(0, 2)),
        el("span.name", {}, `Record ${result.record.record}`),
      ),
      details(result, steps),
    );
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
  const { scheme, parts, findings, certain } = await ask(`v1/decode/${encodeURIComponent(uti)}`);
  const rows = Object.entries(parts).map(([name, value]) => [
    label(name),
    el("code", {}, shown(value)),
  ]);
  return [
    notice(
      "info",
      `It ${certain ? "has" : "fits"} the form: ${schemeLabel(scheme)}`,
      "Add your document to see whether it is right.",
    ),
    el(
      "div.card.stack",
      {},
      findingList(findings),
      table("plain", "Its parts", ["Part", "Value"], rows),
    ),
  ];
}

export function compareScreen() {
  let file = null;
  const oninput = () => {
    remember("their UTI", uti.value);
    result.clear();
  };
  const control = input({ className: "code", value: recall("their UTI", ""), oninput });
  const uti = field(
    "Their UTI",
    control,
    "Leave it empty to check the UTI that is in the document.",
    { look: "long" },
  );
  const schemes = [
    ["", "As the UTI shows"],
    ...schemeChoices(session.schemes.filter((one) => one.is_numbered)),
  ];
  const scheme = field("Scheme", select(schemes, { onchange: () => result.clear() }));
  const steps = {
    uti: () => ({ words: "paste it above" }),
    scheme: () => ({ words: "Choose the scheme", act: () => scheme.control.focus() }),
    slot_id_from: () => ({ words: "issue the file under Files first", ends: true }),
  };
  const result = new Panel(steps);
  const list = el("div");

  function compare() {
    result.show(
      () =>
        file
          ? compared(file, { uti: uti.value, scheme: scheme.value }, steps)
          : takenApart(uti.value),
      { takeFocus: true },
    );
  }

  function take([chosen]) {
    file = chosen;
    fill(list, file && fileList([file], () => take([])));
    return file ? compare() : result.clear();
  }

  const zone = dropZone(
    "Drop your document here",
    "A CpML document or a REMIT file. Without one, the UTI is only taken apart.",
    take,
    { multiple: false },
  );
  const frame = form(
    "card.stack",
    compare,
    el("div.grid", {}, uti.element, scheme.element),
    zone,
    list,
    actions(el("button.primary", {}, "Compare")),
  );
  const lead =
    "See whether a counterparty's UTI is your trade's, and if not, why. Nothing is recorded.";
  return { element: el("section.stack", {}, heading("Compare", lead), frame, result.element) };
}
