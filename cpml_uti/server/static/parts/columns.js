// Which column holds one field: a drop-down of the file's own headers, with sample values.

import { el, fill, newId } from "../core/dom.js";
import { inSentence, label, plain, quoted } from "../core/words.js";
import { caption, input, select } from "./field.js";
import { wordList } from "./own-words.js";

const [UNANSWERED, NONE, CONSTANT] = ["", "none", "constant"];
const OWN_TO_EACH_ROW = /_id$|reference$|^uti$/;
const TITLES = ["Field", "Column of the file", "Its first values"];
const IS_IT_THE_TOTAL =
  "Choose the column yourself, and look at its values. A forward is hashed with its total value and an option with its " +
  "total premium. Only swaps, FX and exchange-traded derivatives take a price per unit.";
const LOOKS_PER_UNIT =
  "This looks like a price per unit. For a forward or an option, that gives a wrong UTI.";

export const squeezed = (title) => title.toLowerCase().replace(/[^\p{L}\p{N}]+/gu, "");

// Why a person must choose this column, if they must.
function questionAbout(name, { found, headers, totals, doubts }) {
  const meaning = headers.find(({ title }) => title === found[name])?.meaning;
  if (totals.includes(name) && (doubts[name] || meaning !== "total")) return IS_IT_THE_TOTAL;
  return doubts[name] && plain(doubts[name]);
}

// What a layout says of the field, as a value of the drop-down. Undefined if it says nothing.
function statedIn({ columns = {}, fixed = {} }, name, headers) {
  if (!columns[name]) return name in fixed ? CONSTANT : name in columns ? NONE : undefined;
  const titles = headers.map(({ title }) => title);
  const exact = titles.indexOf(columns[name]);
  const place = exact < 0 ? titles.map(squeezed).indexOf(squeezed(columns[name])) : exact;
  return place < 0 ? UNANSWERED : String(place);
}

// `start` is the layout to begin with. Its `lastTime` has values that must be typed again.
export function columnRow(described, survey, start, isForIssuing, changed) {
  const { name, required, help, title = label(name) } = described;
  const { headers, totals } = survey;
  const found = headers.findIndex((one) => one.title === survey.found[name]);
  const stated = statedIn(start, name, headers);
  const isLost = stated === UNANSWERED && isForIssuing;
  const question = isLost
    ? `The layout's column ${quoted(start.columns[name])} is not in this file.`
    : isForIssuing && questionAbout(name, survey);
  const usual = question || (found < 0 && required) ? UNANSWERED : found < 0 ? NONE : String(found);
  const choices = [
    usual === UNANSWERED && [UNANSWERED, "Choose…"],
    (!required || stated === NONE) && [NONE, "No column"],
    ...headers.map((one, index) => [String(index), one.title]),
    !OWN_TO_EACH_ROW.test(name) && [CONSTANT, "One value for every row…"],
  ];
  let [isChosen, isServed] = [Boolean(stated), false];
  const onchange = () => {
    isChosen = true;
    update();
    changed();
  };
  const remark = el("div.remark", { id: newId() });
  const meaning = el("small", { id: newId() }, help && plain(help));
  const control = select(choices, { value: stated || usual, name, onchange });
  control.setAttribute("aria-describedby", `${remark.id} ${meaning.id}`);
  const constant = input({
    ariaLabel: `${title} for every row`,
    value: start.fixed?.[name] ?? "",
    placeholder: start.lastTime?.[name] && `Last time: ${start.lastTime[name]}`,
    oninput: changed,
  });
  const samples = el("div.samples");
  const words = wordList(described, survey.fields, start.words?.[name], changed);
  const header = () => headers[control.value];
  const isConstant = () => control.value === CONSTANT;

  function say(text, isFault) {
    remark.classList.toggle("fault", isFault);
    control.ariaInvalid = isFault ? "true" : null;
    fill(remark, text);
  }

  function update() {
    const isPerUnit = totals.includes(name) && header()?.meaning === "unit";
    say(control.value === UNANSWERED ? !isServed && question : isPerUnit && LOOKS_PER_UNIT, false);
    fill(samples, isConstant() ? constant : header()?.samples.map((text) => el("span", text)));
    words.offer(header()?.words ?? []);
  }

  update();
  const head = el("div", caption(title, control, isForIssuing && !required), meaning);
  return {
    ...described,
    control,
    header,
    words,
    element: el("li", head, control, samples, words, remark),
    isGiven: () => Boolean(header()) || isConstant(),
    chooseNone() {
      control.value = NONE;
      onchange();
    },
    // One that other columns serve may stay open.
    setServed(isNow) {
      if (isNow === isServed || usual !== UNANSWERED) return;
      isServed = isNow;
      control.options[0].text = isServed ? "From the columns below" : "Choose…";
      update();
    },
    markIfUnanswered() {
      const isOpen = isConstant() ? !constant.value.trim() : !control.value && !isServed;
      const missing = isConstant()
        ? "Type the value."
        : `Choose the column with the ${inSentence(name)}.`;
      if (isOpen) say((!isConstant() && question) || missing, true);
      else if (control.ariaInvalid) update();
    },
    // A blank header says that no column is to be read.
    writeInto({ columns, fixed, words: meanings }) {
      if (stated || isChosen || isLost) delete columns[name];
      if (stated === CONSTANT) delete fixed[name];
      if (isChosen && control.value) columns[name] = header()?.title ?? "";
      if (isConstant()) fixed[name] = constant.value.trim();
      meanings[name] = words.all();
    },
    chosen() {
      const count = Object.keys(words.all()).length;
      const own = count > 0 ? `, with ${count} of its words explained` : "";
      if (isConstant()) return `${title}: ${constant.value} in every row`;
      const which = header() ? `column ${quoted(header().title)}` : "no column";
      return (control.value !== usual || own) && `${title}: ${which}${own}`;
    },
  };
}

export function columnTable(rows) {
  const titles = TITLES.map((text) => el("span", text));
  return el("div.columns", el("div.headers", { ariaHidden: "true" }, titles), el("ul", rows));
}
