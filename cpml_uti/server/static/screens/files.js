// Files: all documents make one run, and each spreadsheet its own.

import { el, heading } from "../core/dom.js";
import { dropZone, isTable } from "../parts/drop.js";
import { documentsCard } from "./documents.js";
import { spreadsheetCard } from "./spreadsheet.js";

const STEPS = [
  ["Check", "See each trade's UTI, its terms and anything that is wrong. Nothing is recorded yet."],
  ["Issue", "The ledger records the UTIs. A trade that it knows keeps its own."],
  ["Download", "Get your files back with the UTIs written in."],
];

export function filesScreen() {
  const cards = el("div.stack.jobs");
  const receipts = el("ul.rows");
  const issued = el(
    "section.card",
    { hidden: true, ariaLabel: "Issued" },
    el("h2", {}, "Issued since you opened the page"),
    receipts,
  );
  const spreadsheets = new Map();
  let documents = null;

  function keep(receipt) {
    receipts.prepend(receipt);
    issued.hidden = false;
  }

  function remove(card) {
    card.element.remove();
    zone.querySelector("input").focus();
  }

  function take(files) {
    for (const file of files.filter(isTable)) {
      spreadsheets.get(file.name)?.element.remove();
      spreadsheets.set(file.name, spreadsheetCard(file, keep, remove));
      cards.prepend(spreadsheets.get(file.name).element);
    }
    if (files.every(isTable)) return;
    if (!cards.contains(documents?.element ?? null)) documents = documentsCard(keep, remove);
    cards.prepend(documents.element);
    documents.add(files.filter((file) => !isTable(file)));
  }

  const zone = dropZone(
    "Drop files or a folder here",
    "CpML documents, REMIT files, a zip of them, or spreadsheets (XLSX, CSV)",
    take,
    { takesZip: true },
  );
  const steps = el(
    "ol.steps",
    {},
    STEPS.map(([title, text]) => el("li", {}, el("b", {}, title), text)),
  );
  return {
    element: el(
      "section.stack",
      {},
      heading("Files", "Issue UTIs for documents and spreadsheets."),
      zone,
      cards,
      steps,
      issued,
    ),
  };
}
