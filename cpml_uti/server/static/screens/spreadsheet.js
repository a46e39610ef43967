// The card of one spreadsheet. Its columns and options are its own, and go with it.

import { addressOf } from "../core/address.js";
import { actions, button, card, el, fill, folded, form, link, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { ask } from "../core/service.js";
import { may, schemeNamed, session, usesLedger } from "../core/session.js";
import { inSentence, schemeLabel } from "../core/words.js";
import { leadingTo } from "../parts/advice.js";
import { columnChooser, readWith } from "../parts/columns.js";
import { focusFirstFault, schemeField, senderField } from "../parts/field.js";
import { Run } from "../parts/run.js";
import { tableOptions } from "../parts/table-options.js";

const NO_SENDER = "Say who sends these trades: the ledger counts numbers for each sender.";
const TRADE_ID = { required: true, help: "Your own ID, by which the ledger knows it again." };

// Only a ledger needs the trade ID.
export function fieldsOf(scheme) {
  const fields = scheme.fields.filter(({ name }) => name !== "trade_id" || usesLedger(scheme));
  return fields.map((one) => (one.name === "trade_id" ? { ...one, ...TRADE_ID } : one));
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

export function spreadsheetCard(file, keep, removeCard) {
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
  const options = tableOptions(reread, changed);
  const below = actions(el("button.primary", "Preview"));
  const columns = columnChooser(options, changed, { isForIssuing: true, below });
  const notices = el("div");

  const run = new Run({
    frame,
    keep,
    send(common) {
      const named = { column: columns.columns(), field: columns.constants() };
      const own = { summary: true, sender: isRecorded() ? sender.code() : "" };
      const query = { ...common, ...options.query(), ...named, ...own };
      return ask(`generate/${scheme().name}/table`, { query, body: file });
    },
    title: () => `${file.name} · ${schemeLabel(scheme().name)}`,
    noun: () => (scheme().is_event ? "report" : "row"),
    scheme,
    isRecorded,
    steps: {
      ...options.steps,
      column: columns.step,
      field: ({ setting }) => columns.step({ value: setting }),
      sender: leadingTo(sender, "Change the sender"),
    },
    remarks(answer) {
      const stated = [
        `Scheme: ${schemeLabel(scheme().name)}`,
        isRecorded() && `Sender: ${sender.value}`,
      ];
      return [readWith(stated, options.chosen(), columns.chosen()), blankNotice(answer)];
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
    columns.load(file, scheme().name, fieldsOf(scheme())).then(showNotices);
    changed();
  }

  function submit() {
    if (!columns.survey) return;
    sender.setFault();
    if (isRecorded()) sender.demand(NO_SENDER);
    columns.markUnanswered();
    if (focusFirstFault(frame)) return;
    setUp.open = false;
    run.preview({ takeFocus: true });
  }

  const settings = form("stack", submit, el("div.grid.two", chooser, sender), options, columns);
  const setUp = folded("Columns and options", settings);
  setUp.open = true;
  const remove = button("quiet", "Remove", () => removeCard(frame));
  remove.ariaLabel = `Remove ${file.name}`;
  fill(frame, el("div.card-head", el("h2", file.name), remove), notices, setUp, run);
  reread();
  return frame;
}
