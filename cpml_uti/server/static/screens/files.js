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
  const title = el("h2", "Issued since you opened the page");
  const issued = el("section.card", { hidden: true, ariaLabel: "Issued" }, title, receipts);
  const spreadsheets = new Map();
  let documents = null;

  function keep(receipt) {
    receipts.prepend(receipt);
    issued.hidden = false;
  }

  function remove(card) {
    card.remove();
    zone.focus();
  }

  function take(files) {
    for (const file of files.filter(isTable)) {
      spreadsheets.get(file.name)?.remove();
      spreadsheets.set(file.name, spreadsheetCard(file, keep, remove));
      cards.prepend(spreadsheets.get(file.name));
    }
    if (files.every(isTable)) return;
    if (!documents?.element.parentNode) documents = documentsCard(keep, remove);
    cards.prepend(documents.element);
    documents.list.add(files.filter((file) => !isTable(file)));
  }

  const hint = "CpML documents, REMIT files, a zip of them, or spreadsheets (XLSX, CSV)";
  const zone = dropZone("Drop files or a folder here", hint, take, { takesZip: true });
  const steps = STEPS.map(([name, text]) => el("li", el("b", name), text));
  const top = heading("Files", "Issue UTIs for documents and spreadsheets.");
  return { content: [top, zone, cards, el("ol.steps", steps), issued] };
}
