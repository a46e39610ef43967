// Which column holds which field: a drop-down of the file's own headers, with sample values.

import { el, fill, newId } from "../core/dom.js";
import { ask } from "../core/service.js";
import { inSentence, label, plain } from "../core/words.js";
import { caption, input, reveal, select } from "./field.js";
import { Panel } from "./panel.js";

const [UNANSWERED, NONE, CONSTANT] = ["", "none", "constant"];
const OWN_TO_EACH_ROW = ["trade_id", "uti"];
const TITLES = ["Field", "Column of the file", "Its first values"];
const IS_IT_THE_TOTAL =
  "Choose the column yourself, and look at its values. A forward is hashed with its total value and an option with its " +
  "total premium. Only swaps, FX and exchange-traded derivatives take a price per unit.";
const LOOKS_PER_UNIT =
  "This looks like a price per unit. For a forward or an option, that gives a wrong UTI.";

// Why a person must choose this column, if they must.
function questionAbout(name, { found, headers, totals, doubts }) {
  const meaning = headers.find(({ title }) => title === found[name])?.meaning;
  if (totals.includes(name) && (doubts[name] || meaning !== "total")) return IS_IT_THE_TOTAL;
  return doubts[name] && plain(doubts[name]);
}

function row({ name, required, help }, survey, isForIssuing, changed) {
  const { headers, totals } = survey;
  const found = headers.findIndex(({ title }) => title === survey.found[name]);
  const question = isForIssuing && questionAbout(name, survey);
  const usual = question || (found < 0 && required) ? UNANSWERED : found < 0 ? NONE : String(found);
  const choices = [
    usual === UNANSWERED && [UNANSWERED, "Choose…"],
    !required && [NONE, "No column"],
    ...headers.map(({ title }, index) => [String(index), title]),
    isForIssuing && !OWN_TO_EACH_ROW.includes(name) && [CONSTANT, "One value for every row…"],
  ];
  const remark = el("div.remark", { id: newId() });
  const meaning = el("small", { id: newId() }, help && plain(help));
  const control = select(choices, { value: usual, name, onchange: () => (update(), changed()) });
  control.setAttribute("aria-describedby", `${remark.id} ${meaning.id}`);
  const constant = input({ ariaLabel: `${label(name)} for every row`, oninput: changed });
  const samples = el("div.samples");
  const header = () => headers[control.value];
  const isConstant = () => control.value === CONSTANT;

  function say(text, isFault) {
    remark.classList.toggle("fault", isFault);
    control.ariaInvalid = isFault ? "true" : null;
    fill(remark, text);
  }

  function update() {
    const isPerUnit = totals.includes(name) && header()?.meaning === "unit";
    say(control.value === UNANSWERED ? question : isPerUnit && LOOKS_PER_UNIT, false);
    fill(samples, isConstant() ? constant : header()?.samples.map((text) => el("span", text)));
  }

  update();
  const title = caption(label(name), control, isForIssuing && !required);
  return {
    name,
    control,
    header,
    element: el("li", el("div", title, meaning), control, samples, remark),
    markIfUnanswered() {
      const missing = isConstant()
        ? "Type the value."
        : `Choose the column with the ${inSentence(name)}.`;
      if (!(isConstant() ? constant.value.trim() : control.value)) say(question || missing, true);
    },
    isChanged: () => control.value !== usual,
    // A blank header says that no column is to be read.
    column: () => `${name}=${header()?.title ?? ""}`,
    constant: () => (isConstant() ? `${name}=${constant.value}` : null),
    chosen() {
      if (isConstant()) return `${label(name)}: ${constant.value} in every row`;
      return `${label(name)}: ${header() ? `column “${header().title}”` : "no column"}`;
    },
  };
}

// For one file at a time. For issuing, every doubt must be answered, and a field may have one value
// for every row. `below` follows the columns once they show.
export function columnChooser(options, changed, { isForIssuing = false, below } = {}) {
  const panel = new Panel(options.steps);
  let rows = [];
  const named = (name) => rows.find((one) => one.name === name);
  const changedRows = () => rows.filter((one) => one.isChanged());
  const chooser = {
    element: panel.element,
    // What the service found in the file. It is null until the columns show.
    survey: null,
    // `kind` is a scheme's name, "recap" or "history". With no file, it is emptied.
    async load(file, kind, fields, also = []) {
      [rows, chooser.survey] = [[], null];
      if (!file) return (panel.clear(), options.offerSheets(chooser, []));
      await panel.show(async (isCurrent) => {
        const { sheet, encoding } = options.query();
        const request = { query: { sheet, encoding, also }, body: file };
        const survey = await ask(`columns/${kind}`, request).catch((failure) => {
          if (isCurrent()) options.offerSheets(chooser, failure.answer.sheets ?? []);
          throw failure;
        });
        if (!isCurrent()) return null;
        options.offerSheets(chooser, survey.sheets);
        rows = fields.map((field) => row(field, survey, isForIssuing, changed));
        chooser.survey = survey;
        const titles = TITLES.map((text) => el("span", text));
        const top = el("div.headers", { ariaHidden: "true" }, titles);
        return [el("div.columns", top, el("ul", rows)), below];
      });
    },
    markUnanswered: () => rows.forEach((one) => one.markIfUnanswered()),
    has: (name) => Boolean(named(name)?.header()),
    columns: () => changedRows().map((one) => one.column()),
    constants: () => rows.map((one) => one.constant()),
    chosen: () => changedRows().map((one) => one.chosen()),
    step({ value }) {
      if (value?.endsWith("=")) return { words: "If none does, delete them.", alone: true };
      const act = () => reveal((named(value?.split("=")[0]) ?? rows[0]).control);
      return rows.length > 0 && { words: "Choose the column", act, ends: true };
    },
  };
  return chooser;
}

// What the user chose, to stand beside the result.
export function readWith(...chosen) {
  const texts = chosen.flat().filter(Boolean);
  const each = texts.map((text) => el("span", text));
  return texts.length > 0 && el("p.read-with", el("b", "Read with"), each);
}
