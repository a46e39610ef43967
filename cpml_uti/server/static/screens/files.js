// Files: all documents make one run, and so do all receipts. Each spreadsheet is a run of its own.

import { el, fill, heading, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { dropZone, isTable, namesakes } from "../parts/drop.js";
import { withdrawUndone } from "../parts/run.js";
import { documentsCard } from "./documents.js";
import { receiptsCard } from "./receipts.js";
import { spreadsheetCard } from "./spreadsheet.js";

const STEPS = [
  ["Check", "See what each file would do, and anything that is wrong. Nothing is recorded yet."],
  ["Record", "The ledger issues the UTIs, or takes the receipts in. A known trade keeps its UTI."],
  ["Download", "Get your files back with the UTIs written in."],
];

export function filesScreen() {
  const [wanted, cards, downloads] = [el("div"), el("div.stack.jobs"), el("ul.rows")];
  const title = el("h2", "Issued since you opened the page");
  const issued = el("section.card", { hidden: true, ariaLabel: "Issued" }, title, downloads);
  const [tables, together] = [new Map(), new Map()];

  function keep(download) {
    downloads.prepend(download);
    issued.hidden = false;
  }

  function remove(card) {
    card.remove();
    zone.focus();
  }

  function takeTable(file, isOfReceipts = file.kind === "receipts-table") {
    const shown = [...tables.keys()].filter((name) => tables.get(name).parentNode);
    const same = namesakes(file.name, shown);
    if (same.length === 1) tables.get(same[0]).remove();
    const asOther = () => takeTable(file, !isOfReceipts);
    const receipts = isOfReceipts && receiptsCard(remove, asOther);
    tables.set(file.name, receipts.element ?? spreadsheetCard(file, keep, remove, asOther));
    cards.prepend(tables.get(file.name));
    receipts.list?.set([file]);
  }

  function takeTogether(kind, files, create) {
    const own = files.filter((file) => file.kind === kind);
    if (own.length === 0) return;
    if (!together.get(kind)?.element.parentNode) together.set(kind, create());
    cards.prepend(together.get(kind).element);
    together.get(kind).list.add(own);
  }

  function take(files) {
    fill(wanted);
    for (const file of files.filter(isTable)) takeTable(file);
    takeTogether("receipts", files, () => receiptsCard(remove));
    takeTogether("document", files, () => documentsCard(keep, remove));
  }

  function show() {
    const hint = recall("wanted file", "");
    remember("wanted file", "");
    fill(wanted, hint && notice("info", hint));
    if (hint) {
      fill(cards);
      zone.clear();
    }
    return withdrawUndone();
  }

  const hint = "CpML documents, REMIT files, spreadsheets (XLSX, CSV), receipts, or a zip of them";
  const zone = dropZone("Drop files or a folder here", hint, take);
  const steps = STEPS.map(([name, text]) => el("li", el("b", name), text));
  const top = heading("Files", "Issue UTIs for documents and spreadsheets, and take in receipts.");
  return { content: [top, wanted, zone, cards, el("ol.steps", steps), issued], show };
}
