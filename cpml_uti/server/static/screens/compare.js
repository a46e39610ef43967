// A counterparty's UTI: is it the one of our trade, and if not, why?

import { actions, badge, code, el, form, heading, notice, table } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { Failure, ask } from "../core/service.js";
import { numberedSchemes } from "../core/session.js";
import { counted, label, schemeLabel } from "../core/words.js";
import { leadingTo, saying } from "../parts/advice.js";
import { oneFile } from "../parts/drop.js";
import { field, input, schemeField } from "../parts/field.js";
import { findingList, findingsOf } from "../parts/findings.js";
import { pages, ranked, recordItem } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { bothMarked, facts, keyFields, shown } from "../parts/values.js";

const LEAD =
  "See whether a counterparty's UTI is your trade's, and if not, why. Nothing is recorded.";
// The words for each status. The verdict is the service's alone.
const VERDICTS = {
  match: ["good", "The whole UTI is right"],
  "hash-only": ["warning", "Only the hash is right", "Do not report it until this is cleared up."],
  mismatch: ["error", "The UTI differs"],
  failed: ["error", "The document cannot be read"],
  missing: ["warning", "No UTI to compare", "The document has none. Paste theirs above."],
  skipped: ["plain", "Its UTI does not follow from its terms"],
};

// A file of many trades has a record for each, even if some of them fail.
async function recordsFrom(path, query, body) {
  const answer = await ask(path, { query, body }).catch((failure) =>
    failure.answer?.records ? failure.answer : Promise.reject(failure),
  );
  return answer.records ?? [answer];
}

function details(record, steps) {
  const { uti, expected_uti: expected } = record;
  const [theirs, ours] = uti && expected ? bothMarked(uti, expected) : [code(uti)];
  const utis = facts([
    ["Their UTI", theirs, "wide"],
    ["Expected", ours, "wide"],
  ]);
  const terms = keyFields(record, record.document_id, !record.record);
  return [uti && utis, findingsOf(record, steps), terms];
}

async function compared(file, query, steps) {
  const records = await recordsFrom("verify", query, file);
  const [first] = records;
  if (records.length === 1)
    return [notice(...VERDICTS[first.status]), el("div.card.stack", details(first, steps))];
  const isRight = ({ status }) => status === "match";
  const item = (record) => {
    const name = `Record ${record.record}`;
    return recordItem(badge(...VERDICTS[record.status]), name, null, details(record, steps));
  };
  const right = records.filter(isRight).length;
  // A pasted UTI is looked for among the records. Otherwise the wrong ones come first.
  const holdsHash = ({ status }) => status === "match" || status === "hash-only";
  const rank = (record) => ((query.uti ? holdsHash(record) : !isRight(record)) ? 0 : 1);
  const tone = right === records.length ? "good" : "warning";
  return [
    notice(tone, `The whole UTI is right for ${right} of ${counted(records.length, "record")}`),
    pages(ranked(records, rank), item),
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
    scheme: leadingTo(scheme, "Choose the scheme"),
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
