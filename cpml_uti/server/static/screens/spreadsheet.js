// The card of one spreadsheet. Its columns and options are its own, and go with it.

import { addressOf } from "../core/address.js";
import { actions, button, el, fill, form, link, notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { Failure, ask } from "../core/service.js";
import { may, schemeNamed, session, usesLedger } from "../core/session.js";
import { inSentence, schemeLabel } from "../core/words.js";
import { columnChooser, columnStep, readWith, surveyOf } from "../parts/columns.js";
import {
  field,
  focusFirstFault,
  reveal,
  schemeChoices,
  select,
  senderField,
} from "../parts/field.js";
import { Panel } from "../parts/panel.js";
import { Run } from "../parts/run.js";
import { tableOptions } from "../parts/table-options.js";

export function fieldsOf(scheme) {
  const fields = scheme.fields.filter(({ name }) => name !== "trade_id" || usesLedger(scheme));
  return fields.map((one) =>
    one.name === "trade_id"
      ? { ...one, required: true, help: "Your own ID, by which the ledger knows it again." }
      : one,
  );
}

function lossNotice({ is_all, sheet }) {
  const lost = is_all ? "Your formatting is" : "Other sheets, formulas and formatting are";
  const text = `It has the values of the sheet “${sheet}”, with the UTIs added. ${lost} not in it, so keep your own file.`;
  return sheet && notice("plain", "The download is a new workbook", text);
}

// A table with UTIs and without terms cannot be hashed, but it can be imported.
function importNotice(scheme, chooser) {
  const lacksTerms = scheme.fields.some(({ name, required }) => required && !chooser.has(name));
  if (!(usesLedger(scheme) && chooser.has("uti") && lacksTerms)) return null;
  const text = "Then the ledger needs only each UTI and its trade's ID.";
  return notice(
    "plain",
    "Does every row have its UTI already?",
    may("mend") ? text : `${text} Ask a colleague with the role “mend” to import them.`,
    may("mend") && link(addressOf("import"), "Import earlier trades", "button"),
  );
}

export function spreadsheetCard(file, keep, removeCard) {
  let chooser = null;
  const element = el("section.card.stack", { ariaLabel: file.name });
  const card = { element };
  const onchange = () => {
    remember("table scheme", schemeField.value);
    survey();
  };
  const schemeField = field(
    "Scheme",
    select(schemeChoices(session.schemes), {
      onchange,
      value: recall("table scheme", session.scheme),
    }),
  );
  const scheme = () => schemeNamed(schemeField.value);
  const sender = senderField();
  const options = tableOptions((hasOtherHeaders) => (hasOtherHeaders ? survey() : run.reset()));
  const columns = new Panel(options.steps);
  const notices = el("div");
  const chooseColumn = columnStep(() => chooser);

  const run = new Run(
    {
      send(query) {
        const named = {
          column: chooser.columns(),
          field: chooser.constants(),
          sender: usesLedger(scheme()) ? sender.code() : "",
        };
        return ask(`page/table/${scheme().name}`, {
          query: { ...query, ...options.query(), ...named },
          body: file,
        });
      },
      title: () => `${file.name} · ${schemeLabel(scheme().name)}`,
      noun: () => (scheme().is_event ? "report" : "row"),
      scheme,
      isRecorded: () => usesLedger(scheme()),
      steps: {
        ...options.steps,
        column: chooseColumn,
        field: ({ setting }) => chooseColumn({ value: setting }),
        sender: () => ({
          words: "Change the sender",
          act: () => reveal(sender.control),
          ends: true,
        }),
      },
      remarks: ({ blank_fields }) => [
        readWith(
          [
            `Scheme: ${schemeLabel(scheme().name)}`,
            usesLedger(scheme()) && `Sender: ${sender.value}`,
            options.chosen(),
            chooser.chosen(),
          ]
            .flat()
            .filter(Boolean),
        ),
        blank_fields.length > 0 &&
          notice(
            "warning",
            "Blank in every row",
            `No column is read for: ${blank_fields.map(inSentence).join(", ")}.`,
          ),
      ],
    },
    element,
    keep,
  );

  function survey() {
    run.reset();
    chooser = null;
    fill(notices);
    fill(schemeField.hint, scheme().help);
    sender.element.hidden = !usesLedger(scheme());
    return columns.show(async (isCurrent) => {
      const answer = await surveyOf(file, scheme().name, options.query());
      if (!isCurrent()) return null;
      options.offerSheets(answer.sheets);
      if (answer.findings.length > 0) throw new Failure(answer.findings);
      const changed = () => {
        run.reset();
        fill(notices, lossNotice(answer), importNotice(scheme(), chooser));
      };
      chooser = columnChooser(fieldsOf(scheme()), answer, changed, { isForIssuing: true });
      changed();
      return [chooser.element, actions(el("button.primary", {}, "Preview"))];
    });
  }

  function submit() {
    if (!chooser) return;
    sender.setFault();
    if (usesLedger(scheme()))
      sender.demand("Say who sends these trades: the ledger counts numbers for each sender.");
    chooser.isAnswered();
    if (focusFirstFault(element)) return;
    setUp.open = false;
    run.preview({ takeFocus: true });
  }

  sender.control.addEventListener("input", () => run.reset());
  const settings = form(
    "stack",
    submit,
    el("div.grid.two", {}, schemeField.element, sender.element),
    options.element,
    columns.element,
  );
  const setUp = el(
    "details.set-up",
    { open: true },
    el("summary", {}, "Columns and options"),
    settings,
  );
  const top = el(
    "div.card-head",
    {},
    el("h2", {}, file.name),
    button("quiet", "Remove", () => removeCard(card), { ariaLabel: `Remove ${file.name}` }),
  );
  fill(element, top, notices, setUp, run.element);
  survey();
  return card;
}
