// How a spreadsheet is read: its sheet, its encoding, its dates and its numbers.

import { el, fill } from "../core/dom.js";
import { inSentence, label } from "../core/words.js";
import { leadingTo } from "./advice.js";
import { field, options, select } from "./field.js";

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

// Another sheet or encoding calls `reread`, since the headers may differ. The others call `changed`.
export function tableOptions(reread, changed, { without } = {}) {
  const names = Object.keys(CHOICES).filter((name) => name !== without);
  const fields = names.map((name) => {
    const onchange = ["sheet", "encoding"].includes(name) ? reread : changed;
    const choices = [FROM_THE_FILE, ...Object.entries(CHOICES[name])];
    return field(label(name), select(choices, { name, onchange }));
  });
  const byName = (value) => Object.fromEntries(fields.map((one, at) => [names[at], value(one)]));
  const [sheet] = fields;
  const sheetsOf = new Map();
  sheet.element.hidden = true;
  return {
    element: el("div.grid", fields),
    steps: byName((one) => leadingTo(one, `Choose the ${inSentence(one.control.name)}`)),
    query: () => byName((one) => one.control.value),
    chosen: () =>
      fields.map((one) => one.value && `${one.label}: ${one.control.selectedOptions[0].text}`),
    reset: () => fields.forEach((one) => (one.value = "")),
    // Both sides of a reconciliation share the options, so each `source` offers its own sheets.
    offerSheets(source, its) {
      const all = [...new Set([...sheetsOf.set(source, its).values()].flat())];
      const chosen = sheet.control.value;
      fill(sheet.control, options([FROM_THE_FILE, ...all.map((name) => [name, name])]));
      sheet.value = all.includes(chosen) ? chosen : "";
      sheet.element.hidden = all.length < 2;
    },
  };
}
