// Going live: a table of the trades that got their UTIs before this ledger.

import { addressOf } from "../core/address.js";
import { actions, button, el, fill, form, heading, link, notice } from "../core/dom.js";
import { Failure, ask } from "../core/service.js";
import { counted } from "../core/words.js";
import { columnChooser, columnStep, readWith, surveyOf } from "../parts/columns.js";
import { dropZone, fileList } from "../parts/drop.js";
import { focusFirstFault, reveal, senderField } from "../parts/field.js";
import { Panel } from "../parts/panel.js";
import { runLink } from "../parts/run.js";
import { tableOptions } from "../parts/table-options.js";

const APART = "It tells apart trades that share a trade ID.";
const FIELDS = [
  { name: "uti", required: true, help: "The UTI that the trade already has." },
  { name: "trade_id", help: "Later files are recognised by this, or by the document ID." },
  { name: "document_id", help: "That of the trade's confirmation." },
  { name: "sender", help: "Your own firm, if the table says it." },
  { name: "buyer", help: APART },
  { name: "seller", help: APART },
  { name: "trade_date", help: APART },
  { name: "usage", help: "Live, unless it says Test." },
  { name: "scheme", help: "EFET, unless it names another." },
];

export function importScreen() {
  let [file, chooser] = [null, null];
  const sender = senderField("Sender of rows that name none");
  sender.control.required = false;
  sender.control.addEventListener("input", () => result.clear());
  const options = tableOptions((hasOtherHeaders) => (hasOtherHeaders ? survey() : result.clear()), {
    without: "decimal_mark",
  });
  const steps = {
    ...options.steps,
    column: columnStep(() => chooser),
    sender: () => ({ words: "Fill in the sender", act: () => reveal(sender.control), ends: true }),
  };
  const [result, columns, list] = [new Panel(steps), new Panel(options.steps), el("div")];
  const setUp = el("div.stack", { hidden: true }, sender.element, options.element, columns.element);

  function survey() {
    chooser = null;
    result.clear();
    setUp.hidden = !file;
    if (!file) return columns.clear();
    return columns.show(async (isCurrent) => {
      const answer = await surveyOf(file, "history", options.query());
      if (!isCurrent()) return null;
      options.offerSheets(answer.sheets);
      if (answer.findings.length > 0) throw new Failure(answer.findings);
      chooser = columnChooser(FIELDS, answer, () => result.clear());
      return [chooser.element, actions(el("button.primary", {}, "Preview"))];
    });
  }

  function send(dry_run) {
    const query = { dry_run, sender: sender.code(), column: chooser.columns(), ...options.query() };
    return ask("page/history", { query, body: file }).catch((failure) => {
      failure.answer = { given: {} }; // its lines are rows
      throw failure;
    });
  }

  const tally = ({ trades }) => `${counted(trades, "trade")} that the ledger did not have.`;

  async function previewed() {
    if (!chooser.has("trade_id") && !chooser.has("document_id"))
      throw Failure.of("Choose the column with the trade ID, or the one with the document ID.");
    const answer = await send(true);
    if (answer.events === 0)
      return notice("plain", "Nothing to import", "No row adds anything to the ledger.");
    const start = button("primary", "Import", () => result.show(imported, { takeFocus: true }));
    return [
      notice("info", "Preview: nothing is recorded", tally(answer), start),
      readWith([...options.chosen(), ...chooser.chosen()]),
    ];
  }

  async function imported() {
    frame.inert = true;
    const answer = await send(false).finally(() => (frame.inert = false));
    const ledger = link(addressOf("ledger"), "Open the ledger", "button");
    return notice("good", "Recorded in the ledger", tally(answer), ledger, runLink(answer));
  }

  function preview() {
    if (!chooser) return;
    sender.setFault();
    if (!chooser.has("sender")) sender.demand("Fill this in, or choose the sender's column.");
    chooser.isAnswered();
    if (!focusFirstFault(frame)) result.show(previewed, { takeFocus: true });
  }

  function take([chosen]) {
    file = chosen;
    options.reset();
    fill(list, file && fileList([file], () => take([])));
    survey();
  }

  const hint = "A spreadsheet (XLSX, CSV) with each trade's UTI and its ID";
  const zone = dropZone("Drop your table here", hint, take, { multiple: false });
  const frame = form("card.stack", preview, zone, list, setUp);
  const lead = "Tell the ledger the UTIs that you already use, so that those trades keep them.";
  return {
    element: el("section.stack", {}, heading("Import earlier trades", lead), frame, result.element),
  };
}
