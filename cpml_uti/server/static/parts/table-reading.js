// How one table is read: its sheet, dates and numbers, columns and words. Together they are a layout.

import { actions, button, el, fill, folded } from "../core/dom.js";
import { ask } from "../core/service.js";
import { loadLayouts, may, session } from "../core/session.js";
import { inSentence, label, quoted } from "../core/words.js";
import { leadingTo } from "./advice.js";
import { columnRow, columnTable } from "./columns.js";
import { field, focusFirstFault, options, reveal, select, tick } from "./field.js";
import { fittingLayout, keepChoice, keptChoice, ofThisFile, saveLayout } from "./layouts.js";
import { Panel } from "./panel.js";

const FROM_THE_FILE = ["", "As the file shows"];
const CHOICES = {
  sheet: {},
  date_order: { dmy: "Day, month, year", mdy: "Month, day, year", ymd: "Year, month, day" },
  decimal_mark: { point: "Point, as in 1,234.5", comma: "Comma, as in 1.234,5" },
  encoding: {
    "utf-8": "Unicode (UTF-8)",
    "utf-16": "Unicode (UTF-16)",
    "windows-1252": "Western European",
    "windows-1250": "Central European",
    "windows-1251": "Cyrillic",
    "windows-1253": "Greek",
    "windows-1254": "Turkish",
    "windows-1257": "Baltic",
    cp850: "DOS",
    "mac-roman": "Older Mac",
  },
};
const LONGEST_IN_AN_ADDRESS = 4000;
const LAST_DAYS = "End dates are last days of delivery";
const STANDING_IN = "Side and counterparty, or capacity and price per unit";
const SERVED_BY = {
  buyer: "counterparty",
  seller: "counterparty",
  total_volume: "capacity",
  price: "unit_price",
};

const isEmpty = (value) => (typeof value === "object" ? !Object.keys(value).length : !value);
const withoutEmpty = (object) =>
  Object.fromEntries(Object.entries(object).filter(([, value]) => !isEmpty(value)));

// For one file at a time. For issuing, every doubt must be answered. `side` is "our" or "their"
// where a request has two tables. `again` repeats the request after a way out was taken.
export class TableReading {
  // What the service found in the file. It is null until the columns show.
  survey = null;
  #rows = [];
  #start = {};
  #asSaved = "";
  #table = null;
  #remembered = el("div");

  constructor(
    changed,
    { isForIssuing = false, side = "", again = changed, party, whoseSide } = {},
  ) {
    Object.assign(this, {
      isForIssuing,
      party,
      whoseSide,
      parameter: side ? `${side}_layout` : "layout",
    });
    this.changed = () => (this.#markServed(), this.#keep(), changed());
    const onchange = () => this.#begin({ name: this.named.value });
    this.named = field("Layout", select({ "": "None" }, { onchange }));
    this.options = { end_is_last_day: field(LAST_DAYS, tick({ onchange: this.changed })) };
    for (const [name, choices] of Object.entries(CHOICES)) {
      const changesHeaders = name === "sheet" || name === "encoding";
      const onchange = changesHeaders ? () => this.#read() : this.changed;
      const control = select([FROM_THE_FILE, ...Object.entries(choices)], { name, onchange });
      this.options[name] = field(label(name), control);
    }
    const { end_is_last_day, ...lists } = this.options;
    const column = (advice) => this.#columnStep(advice.value, again);
    this.steps = {
      [side ? `${side}_column` : "column"]: column,
      field: ({ setting, value }) => column({ value: `${setting}=${value === "''" ? "" : "?"}` }),
      [this.parameter]: () => this.#layoutStep(),
      words: (finding) => this.#wordsStep(finding),
      end_is_last_day: leadingTo(end_is_last_day, "Tick the box that says so"),
    };
    for (const name in lists)
      this.steps[name] = leadingTo(lists[name], `Choose the ${inSentence(name)}`);
    this.panel = new Panel(this.steps);
    const grid = el("div.grid.options", this.named, Object.values(lists));
    this.element = el("div.stack", this.#remembered, grid, end_is_last_day, this.panel);
  }

  // `kind` is a scheme's name, "recap", "history" or "receipts". `describe` turns the service's
  // fields into those to show, and `layout` names a saved one to begin with. No file empties it.
  load(file, kind, { describe = (fields) => fields, also = [], layout = "" } = {}) {
    this.#table = file && { file, kind, describe, also };
    [this.survey, this.#rows, this.#start] = [null, [], {}];
    this.#offerLayouts("");
    this.#offerSheets([]);
    this.#setOptions(file ? ofThisFile(file) : {});
    fill(this.#remembered);
    return file ? this.#read(layout ? { name: layout } : undefined) : this.panel.clear();
  }

  #offerLayouts(chosen) {
    const names = [...session.layouts.keys()];
    fill(this.named.control, options([["", "None"], ...names.map((name) => [name, name])]));
    this.named.value = chosen;
    this.named.element.hidden = names.length === 0;
  }

  #offerSheets(sheets) {
    const { sheet } = this.options;
    const chosen = sheet.control.value;
    fill(sheet.control, options([FROM_THE_FILE, ...sheets.map((name) => [name, name])]));
    sheet.value = sheets.includes(chosen) ? chosen : "";
    sheet.element.hidden = sheets.length < 2;
  }

  #setOptions(values) {
    for (const [name, one] of Object.entries(this.options)) {
      const [{ control }, value] = [one, values[name] ?? ""];
      if (control.options && ![...control.options].some((known) => known.value === value))
        control.add(new Option(value));
      one.value = value;
    }
  }

  #begin(choice) {
    this.survey = null;
    this.#setOptions({});
    return this.#read(choice);
  }

  // With no `choice`, it goes on with the present one, or with the last for such headers.
  async #read(choice) {
    const { file, kind, describe, also } = this.#table;
    const saved = session.layouts.get(choice?.name);
    if (saved) this.#setOptions(saved);
    this.survey = null;
    this.changed();
    await this.panel.show(async (isCurrent) => {
      const [sheet, encoding] = ["sheet", "encoding"].map((name) => this.options[name].value);
      const request = { query: { sheet, encoding, also }, body: file };
      const survey = await ask(`columns/${kind}`, request).catch((failure) => {
        if (isCurrent()) this.#offerSheets(failure.answer.sheets ?? []);
        throw failure;
      });
      await loadLayouts(); // a colleague may have saved one
      if (!isCurrent()) return null;
      this.#offerSheets(survey.sheets);
      const kept = !choice && keptChoice(kind, survey, file);
      const fits = fittingLayout(survey);
      const fitting = { name: this.isForIssuing ? "" : fits };
      const { name = "", layout = session.layouts.get(name) ?? {} } = choice || kept || fitting;
      this.#start = layout;
      this.#offerLayouts(name);
      this.#setOptions({ ...layout, sheet, encoding });
      const row = (one) => columnRow(one, survey, layout, this.isForIssuing, this.changed);
      [this.survey, this.#rows] = [survey, describe(survey.fields).map(row)];
      this.#asSaved = name && JSON.stringify(this.#layout());
      const forget = button("step", "Start afresh", () => this.#begin({}));
      const text = "These choices are from the last table with the same headers.";
      const use = button("step", "Use it", () => this.#begin({ name: fits }));
      const offer = fits && !name && [`The layout ${quoted(fits)} fits these headers.`, use];
      fill(this.#remembered, (kept || offer) && el("p.chosen", kept ? [text, forget] : offer));
      this.changed();
      return this.#columns();
    });
  }

  #columns() {
    const [own, others] = [false, true].map((is) => this.#rows.filter((r) => !!r.stands_in === is));
    const more = others.length > 0 && folded(STANDING_IN, columnTable(others));
    if (more) more.open = others.some((one) => one.isGiven() && one.chosen());
    const hasEnd = this.#rows.some(({ name }) => /^(maturity_date|delivery_end)$/.test(name));
    this.options.end_is_last_day.element.hidden = !hasEnd || this.#table.kind === "recap";
    this.options.decimal_mark.element.hidden = !this.survey.fields.some((f) => f.kind === "number");
    const save = button("quiet", "Save as a layout…", () => {
      const usual = { name: this.named.value, party: this.party?.() ?? "" };
      const layout = withoutEmpty({ party: this.whoseSide?.() ?? "", ...this.#layout() });
      saveLayout(layout, usual, (name) => {
        this.#offerLayouts(name);
        this.#asSaved = JSON.stringify(this.#layout());
        this.#keep();
      });
    });
    return [columnTable(own), more, session.has_ledger && may("mend") && actions(save)];
  }

  #layout() {
    const { columns, fixed, words, party } = this.#start;
    const layout = { columns: { ...columns }, fixed: { ...fixed }, words: { ...words }, party };
    for (const row of this.#rows) row.writeInto(layout);
    for (const name in this.options) layout[name] = this.options[name].value;
    return withoutEmpty({ ...layout, words: withoutEmpty(layout.words) });
  }

  // A saved layout that the user has left as it is goes by its name.
  #choice() {
    const layout = this.#layout();
    return JSON.stringify(layout) === this.#asSaved ? { name: this.named.value } : { layout };
  }

  #keep() {
    if (this.survey) keepChoice(this.#table.kind, this.survey, this.#table.file, this.#choice());
  }

  #row(name) {
    return this.#rows.find((one) => one.name === name);
  }

  // `value` is FIELD=HEADER, with no header where none is to be read.
  #columnStep(value, again) {
    const row = this.#row(value?.split("=")[0]);
    if (row && value.endsWith("=")) {
      const act = () => (row.chooseNone(), again());
      return { verb: "press", words: `Read no ${inSentence(row.name)}`, act };
    }
    const act = () => reveal((row ?? this.#rows[0]).control);
    return this.#rows.length > 0 && { words: "Choose the column", act, ends: true };
  }

  #layoutStep() {
    if (this.named.element.hidden) return { words: "", alone: true };
    return leadingTo(this.named, "Choose the layout")();
  }

  // For an error in a column that has a few words of its own.
  #wordsStep({ severity, path }) {
    const isAbout = (row) => row.header() && [row.header().title, row.name].includes(path);
    const list = severity === "error" && this.#rows.find(isAbout)?.words.element;
    const explain = () => reveal(list.querySelector("input"));
    const control = list && !list.hidden && button("step", "say what it means", explain);
    return control && el("p.advice", "If that is a word of the file's own, ", control, ".");
  }

  has(name) {
    return Boolean(this.#row(name)?.isGiven());
  }

  // Whether any is. The first of them gets the focus.
  markUnanswered() {
    for (const row of this.#rows) row.markIfUnanswered();
    return focusFirstFault(this.element);
  }

  #markServed() {
    const meanings = this.#rows.flatMap(({ words }) => Object.values(words.all()));
    const isMeant = (name) => meanings.some((one) => typeof one === "object" && name in one);
    for (const row of this.#rows) row.setServed(this.has(SERVED_BY[row.name]) || isMeant(row.name));
  }

  query() {
    // As it is shown, since a colleague may change a saved one, unless no address has room for it.
    const layout = this.#table ? this.#layout() : {};
    const text = isEmpty(layout) ? "" : JSON.stringify(layout);
    const isLong = encodeURIComponent(text).length > LONGEST_IN_AN_ADDRESS;
    return { [this.parameter]: (isLong && this.#choice().name) || text };
  }

  // What the user chose, in words.
  chosen() {
    const { name } = this.#table ? this.#choice() : {};
    const lists = Object.values(this.options).filter(({ value }) => value);
    const option = ({ label, control }) =>
      control.options ? `${label}: ${control.selectedOptions[0].text}` : label;
    // Of a saved layout, only what the file itself does not show.
    const rows = this.#rows.filter((row) => !(name && row.header()));
    const texts = name ? [`Layout: ${name}`] : lists.map(option);
    return [...texts, ...rows.map((row) => row.chosen())].filter(Boolean);
  }
}

// What the user chose, to stand beside the result.
export function readWith(...chosen) {
  const texts = chosen.flat().filter(Boolean);
  const each = texts.map((text) => el("span", text));
  return texts.length > 0 && el("p.read-with", el("b", "Read with"), each);
}
