// Going live: a table of the trades that got their UTIs before this ledger.

import { addressOf } from "../core/address.js";
import { actions, button, el, form, heading, link, notice } from "../core/dom.js";
import { Failure, ask } from "../core/service.js";
import { counted } from "../core/words.js";
import { allowingAll, leadingTo } from "../parts/advice.js";
import { oneFile } from "../parts/drop.js";
import { focusFirstFault, senderField } from "../parts/field.js";
import { findingList } from "../parts/findings.js";
import { Panel } from "../parts/panel.js";
import { previewNotice, runLink, whileLocked } from "../parts/run.js";
import { TableReading, readWith } from "../parts/table-reading.js";

const LEAD = "Tell the ledger the UTIs that you already use, so that those trades keep them.";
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

const warnings = ({ findings }) => findings.filter(({ severity }) => severity === "warning").length;

function tally(answer) {
  const warned = warnings(answer) ? ` ${counted(warnings(answer), "warning")}.` : "";
  return `${counted(answer.trades, "trade")} that the ledger did not have.${warned}`;
}

export function importScreen() {
  const allowing = allowingAll(preview);
  const changed = () => (allowing.clear(), result.clear());
  const hint = "A spreadsheet (XLSX, CSV) with each trade's UTI and its ID";
  const table = oneFile("Drop your table here", hint, reread);
  const sender = senderField("Sender of rows that name none");
  sender.control.addEventListener("input", changed);
  const columns = new TableReading(changed, { again: preview });
  const toSender = leadingTo(sender, "Fill in the sender");
  const result = new Panel({ ...columns.steps, sender: toSender, allow: allowing.step });
  const start = actions(el("button.primary", "Preview"));
  const setUp = el("div.stack", { hidden: true }, sender, columns, start);

  function reread() {
    changed();
    setUp.hidden = !table.file();
    columns.load(table.file(), "history", { describe: () => FIELDS });
  }

  function send(dry_run) {
    const query = { dry_run, sender: sender.code(), allow: allowing.codes, ...columns.query() };
    return ask("ledger/import", { query, body: table.file() }).catch((failure) => {
      failure.answer.given = null; // so that its lines are called rows
      throw failure;
    });
  }

  async function previewed() {
    if (!columns.has("trade_id") && !columns.has("document_id"))
      throw Failure.of("Choose the column with the trade ID, or the one with the document ID.");
    const answer = await send(true);
    if (answer.events === 0)
      return notice("plain", "Nothing to import", "No row adds anything to the ledger.");
    const start = button("primary", "Import", () => result.show(imported, { takeFocus: true }));
    const remarks = findingList(answer.findings, { record: { given: null } });
    return [
      previewNotice(tally(answer), start),
      readWith(columns.chosen(), allowing.chosen()),
      remarks,
    ];
  }

  async function imported() {
    const answer = await whileLocked(frame, send(false));
    const ledger = link(addressOf("ledger"), "Open the ledger", "button");
    const [tone, run] = [warnings(answer) ? "warning" : "good", runLink(answer.run, answer.trades)];
    return notice(tone, "Recorded in the ledger", tally(answer), ledger, run);
  }

  function preview() {
    if (!columns.survey) return;
    sender.setFault();
    if (!columns.has("sender")) sender.isKnown("Fill this in, or choose the sender's column.");
    columns.markUnanswered();
    if (!focusFirstFault(frame)) result.show(previewed, { takeFocus: true });
  }

  const frame = form("card.stack", preview, table.parts, setUp);
  return { content: [heading("Import earlier trades", LEAD), frame, result] };
}
