// Which column holds which field: a drop-down of the file's own headers, with sample values.

import { el, fill, newId } from "../core/dom.js";
import { ask } from "../core/service.js";
import { inSentence, label, plain } from "../core/words.js";
import { input, reveal, select } from "./field.js";

const [UNANSWERED, NONE, CONSTANT] = ["", "none", "constant"];
const OWN_TO_EACH_ROW = ["trade_id", "uti"];
const IS_IT_THE_TOTAL =
  "Choose the column yourself, and look at its values. A forward is hashed with its total value and an option with its " +
  "total premium. Only swaps, FX and exchange-traded derivatives take a price per unit.";
const LOOKS_PER_UNIT =
  "This looks like a price per unit. For a forward or an option, that gives a wrong UTI.";

export function surveyOf(file, purpose, { sheet, encoding, also }) {
  return ask(`page/columns/${purpose}`, { query: { sheet, encoding, also }, body: file });
}

// Why a person must choose this column, if they must.
function questionAbout({ name }, { found, headers, totals, doubts }) {
  const meaning = headers.find(({ title }) => title === found[name])?.meaning;
  if (totals.includes(name) && (doubts[name] || meaning !== "total")) return IS_IT_THE_TOTAL;
  return doubts[name] && plain(doubts[name]);
}

function row(field, survey, isForIssuing, changed) {
  const { name, required, help } = field;
  const { headers, totals } = survey;
  const found = headers.findIndex(({ title }) => title === survey.found[name]);
  const question = isForIssuing && questionAbout(field, survey);
  const usual = question || (found < 0 && required) ? UNANSWERED : found < 0 ? NONE : String(found);
  const choices = [
    usual === UNANSWERED && [UNANSWERED, "Choose…"],
    !required && [NONE, "No column"],
    ...headers.map(({ title }, index) => [String(index), title]),
    isForIssuing && !OWN_TO_EACH_ROW.includes(name) && [CONSTANT, "One value for every row…"],
  ];
  const [id, remark, meaning] = [
    newId(),
    el("div.remark", { id: newId() }),
    el("small", { id: newId() }, help && plain(help)),
  ];
  const control = select(choices.filter(Boolean), { id, value: usual, name });
  control.setAttribute("aria-describedby", `${remark.id} ${meaning.id}`);
  const constant = input({ ariaLabel: `${label(name)} for every row` });
  const samples = el("div.samples");
  const header = () => headers[control.value];

  function update() {
    const isPerUnit = totals.includes(name) && header()?.meaning === "unit";
    remark.className = "remark";
    control.ariaInvalid = null;
    fill(remark, control.value === UNANSWERED ? question : isPerUnit && LOOKS_PER_UNIT);
    fill(
      samples,
      control.value === CONSTANT ? constant : header()?.samples.map((text) => el("span", {}, text)),
    );
  }
  update();
  control.onchange = () => (update(), changed());
  constant.oninput = changed;
  const caption = el(
    "label",
    { htmlFor: id },
    label(name),
    isForIssuing && !required && el("span.optional", {}, " (if any)"),
  );
  return {
    name,
    control,
    hasColumn: () => Boolean(header()),
    element: el("li", {}, el("div", {}, caption, meaning), control, samples, remark),
    isAnswered() {
      if (control.value === CONSTANT ? constant.value.trim() : control.value !== UNANSWERED)
        return true;
      remark.className = "remark fault";
      control.ariaInvalid = "true";
      fill(
        remark,
        question ||
          (control.value === CONSTANT
            ? "Type the value."
            : `Choose the column with the ${inSentence(name)}.`),
      );
      return false;
    },
    // A blank header says that no column is to be read.
    column: () => (control.value === usual ? [] : `${name}=${header()?.title ?? ""}`),
    constant: () => (control.value === CONSTANT ? `${name}=${constant.value}` : []),
    chosen() {
      if (control.value === usual) return [];
      return `${label(name)}: ${control.value === CONSTANT ? `${constant.value} in every row` : header() ? `column “${header().title}”` : "no column"}`;
    },
  };
}

// For issuing, every doubt must be answered, and a field may have one value for every row.
export function columnChooser(fields, survey, changed, { isForIssuing = false } = {}) {
  const rows = fields.map((field) => row(field, survey, isForIssuing, changed));
  const headers = ["Field", "Column of the file", "Its first values"].map((text) =>
    el("span", {}, text),
  );
  return {
    element: el(
      "div.columns",
      {},
      el("div.headers", { ariaHidden: "true" }, headers),
      el(
        "ul",
        {},
        rows.map((one) => one.element),
      ),
    ),
    isAnswered: () => rows.map((one) => one.isAnswered()).every(Boolean),
    has: (name) => rows.some((one) => one.name === name && one.hasColumn()),
    columns: () => rows.flatMap((one) => one.column()),
    constants: () => rows.flatMap((one) => one.constant()),
    chosen: () => rows.flatMap((one) => one.chosen()),
    focus: (name) => reveal((rows.find((one) => one.name === name) ?? rows[0]).control),
  };
}

export function columnStep(chooser) {
  return ({ value }) =>
    chooser() && {
      words: "Choose the column",
      act: () => chooser().focus(value?.split("=")[0]),
      ends: true,
    };
}

export function readWith(chosen) {
  return (
    chosen.length > 0 &&
    el(
      "p.read-with",
      {},
      el("b", {}, "Read with"),
      chosen.map((text) => el("span", {}, text)),
    )
  );
}
