// A counterparty's UTI: does it follow from our document, and if not, why?

import { Result, el, findings, notice, onFiles, onSubmit, schemeTitle, terms } from "./elements.js";
import { keyFields } from "./records.js";
import { Failure, ask, snapshot } from "./service.js";

function verdict({ status, causes }) {
  if (status === "match") return notice("good", "The UTI matches", "It is right for this document.");
  if (status === "missing") return notice("warning", "No UTI to compare", "Paste theirs above.");
  const text = causes.length ? "This is how theirs came about." : "The notes below say what is known.";
  return notice("error", "The UTI differs", text);
}

function bothHashes({ uti, hash }, theirs) {
  const values = { their_uti: uti, their_hash: theirs?.hash, hash_of_your_terms: hash };
  return uti && terms({}, values);
}

async function verified(file, uti) {
  const record = await ask("v1/verify", { query: [["uti", uti]], body: file });
  const theirs = record.uti && (await decode(record.uti).catch(() => null));
  const causes = record.causes.map((cause) => ({ severity: "cause", ...cause }));
  return [
    verdict(record),
    el(
      "div.card.record", {},
      findings([...causes, ...record.findings]),
      bothHashes(record, theirs),
      keyFields(record, true),
    ),
  ];
}

const decode = (uti) => ask(`v1/decode/${encodeURIComponent(uti)}`);

async function takenApart(uti) {
  if (!uti) throw Failure.of("Paste a UTI, or give a document that has one.");
  const record = await decode(uti);
  return [
    notice("info", `Scheme: ${schemeTitle(record.scheme)}`, "Add your document to compare."),
    el("div.card.record", {}, findings(record.findings), terms(record.parts)),
  ];
}

export function start(section, setup) {
  const form = section.querySelector("form");
  const result = new Result(section);
  let copies = [];

  async function compare() {
    const [file, another] = await copies;
    if (another) throw Failure.of("Give one document at a time.");
    const uti = form.elements.uti.value;
    return file ? verified(file, uti) : takenApart(uti);
  }

  onFiles(section, (files) => {
    copies = snapshot(files, setup.max_size);
    result.show(compare);
  });
  form.elements.uti.addEventListener("input", () => result.clear());
  onSubmit(form, () => result.show(compare));
}
