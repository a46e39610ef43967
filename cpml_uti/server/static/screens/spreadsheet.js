// The card of one spreadsheet. Its columns and options are its own, and go with it.

import { addressOf } from "../core/address.js";
import { actions, button, card, el, fill, folded, form, link, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { ask } from "../core/service.js";
import { may, schemeNamed, session, usesLedger } from "../core/session.js";
import { inSentence, schemeLabel } from "../core/words.js";
import { leadingTo } from "../parts/advice.js";
import { focusFirstFault, schemeField, senderField } from "../parts/field.js";
import { Run } from "../parts/run.js";
import { TableReading, readWith } from "../parts/table-reading.js";

const NO_SENDER = "Say who sends these trades: the ledger counts numbers for each sender.";
const TRADE_ID = { required: true, help: "Your own ID, by which the ledger knows it again." };

// Only a ledger needs the trade ID.
export function fieldsOf(scheme, all = scheme.fields) {
  const fields = all.filter(({ name }) => name !== "trade_id" || usesLedger(scheme));
  return fields.map((one) => (one.name === "trade_id" ? { ...one, ...TRADE_ID } : one));
}

// A column that stands in for others is never needed.
function columnsOf(scheme, all) {
  const title = ({ name }) => (name === "sender" ? "Sender of the row" : undefined);
  const optional = (one) => (one.stands_in ? { ...one, required: false, title: title(one) } : one);
  return fieldsOf(scheme, all).map(optional);
}

function lossNotice({ is_all, sheet }) {
  const lost = is_all ? "Your formatting is" : "Other sheets, formulas and formatting are";
  const text = `It has the values of the sheet “${sheet}”, with the UTIs added. ${lost} not in it, so keep your own file.`;
  return sheet && notice("plain", "The download is a new workbook", text);
}

// A table with UTIs and without terms cannot be hashed, but it can be imported.
function importNotice(scheme, columns) {
  const lacksTerms = scheme.fields.some(({ name, required }) => required && !columns.has(name));
  if (!(usesLedger(scheme) && columns.has("uti") && lacksTerms)) return null;
  const text = [
    "Then the ledger needs only each UTI and its trade's ID.",
    !may("mend") && " Ask a colleague with the role “mend” to import them.",
  ];
  const way = may("mend") && link(addressOf("import"), "Import earlier trades", "button");
  return notice("plain", "Does every row have its UTI already?", text, way);
}

function blankNotice({ blank_fields }) {
  const names = blank_fields.map(inSentence).join(", ");
  return names && notice("warning", "Blank in every row", `No column is read for: ${names}.`);
}

// `asReceipts` takes the file for a portal's table of receipts instead.
export function spreadsheetCard(file, keep, removeCard, asReceipts) {
  const frame = card(file.name);
  const onchange = () => {
    remember("table scheme", chooser.value);
    reread();
  };
  const value = recall("table scheme", session.scheme);
  const chooser = schemeField(session.schemes, { value, onchange });
  const scheme = () => schemeNamed(chooser.value);
  const isRecorded = () => usesLedger(scheme());
  const sender = senderField();
  sender.control.addEventListener("input", changed);
  const columns = new TableReading(changed, { isForIssuing: true, again: submit });
  const notices = el("div.stack");
  const toSender = leadingTo(sender, "Fill in the sender");

  const run = new Run({
    frame,
    keep,
    send(common) {
      const own = { summary: true, sender: isRecorded() ? sender.code() : "" };
      const query = { ...common, ...columns.query(), ...own, name: file.name };
      return ask(`generate/${scheme().name}/table`, { query, body: file });
    },
    title: () => `${file.name} · ${schemeLabel(scheme().name)}`,
    noun: () => (scheme().is_event ? "report" : "row"),
    scheme,
    isRecorded,
    steps: { ...columns.steps, sender: toSender, party: toSender },
    remarks(answer) {
      const stated = [
        `Scheme: ${schemeLabel(scheme().name)}`,
        isRecorded() && `Sender: ${sender.words()}`,
        ...answer.from_settings.map((name) => `From the settings file: ${inSentence(name)}`),
      ];
      return [readWith(stated, columns.chosen()), blankNotice(answer)];
    },
  });

  function changed() {
    run.reset();
    showNotices();
  }

  function showNotices() {
    fill(notices, columns.survey && [lossNotice(columns.survey), importNotice(scheme(), columns)]);
  }

  function reread() {
    fill(chooser.hint, scheme().help);
    sender.element.hidden = !isRecorded();
    columns.load(file, scheme().name, { describe: (all) => columnsOf(scheme(), all) });
  }

  function submit() {
    if (!columns.survey) return;
    sender.setFault();
    if (isRecorded()) sender.isKnown(NO_SENDER);
    columns.markUnanswered();
    if (focusFirstFault(frame)) return;
    setUp.open = false;
    run.preview({ takeFocus: true });
  }

  const start = actions(el("button.primary", "Preview"));
  const settings = form("stack", submit, el("div.grid.two", chooser, sender), columns, start);
  const setUp = folded("Columns and options", settings);
  setUp.open = true;
  const remove = button("quiet", "Remove", () => removeCard(frame));
  remove.ariaLabel = `Remove ${file.name}`;
  const other = session.has_ledger && button("quiet", "These are receipts", asReceipts);
  const top = el("div.card-head", el("h2", file.name), actions(other, remove));
  fill(frame, top, notices, setUp, run);
  reread();
  return frame;
}
