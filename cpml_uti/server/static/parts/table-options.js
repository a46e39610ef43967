// How a spreadsheet is read: its sheet, its encoding, its dates and its numbers.

import { el, fill } from "../core/dom.js";
import { field, reveal, select } from "./field.js";

const FROM_THE_FILE = ["", "As the file shows"];
const ENCODINGS = [
  ["utf-8", "Unicode (UTF-8)"],
  ["utf-16", "Unicode (UTF-16)"],
  ["windows-1252", "Western European"],
  ["windows-1250", "Central European"],
  ["windows-1251", "Cyrillic"],
  ["windows-1253", "Greek"],
  ["windows-1254", "Turkish"],
  ["windows-1257", "Baltic"],
  ["cp850", "DOS"],
  ["mac-roman", "Older Mac"],
];
const OPTIONS = {
  sheet: ["Sheet", []],
  date_order: [
    "Date order",
    [
      ["dmy", "Day, month, year"],
      ["mdy", "Month, day, year"],
      ["ymd", "Year, month, day"],
    ],
  ],
  decimal_mark: [
    "Decimal mark",
    [
      ["point", "Point, as in 1,234.5"],
      ["comma", "Comma, as in 1.234,5"],
    ],
  ],
  encoding: ["Encoding", ENCODINGS],
};

// `changed` learns whether the headers may now be others.
export function tableOptions(changed, { without } = {}) {
  const offered = Object.entries(OPTIONS).filter(([name]) => name !== without);
  const all = offered.map(([name, [label, choices]]) => {
    const onchange = () => changed(["sheet", "encoding"].includes(name));
    return {
      name,
      label,
      made: field(label, select([FROM_THE_FILE, ...choices], { name, onchange })),
    };
  });
  const sheet = all[0].made;
  sheet.element.hidden = true;
  const step =
    ({ label, made }) =>
    () => ({
      words: `Choose the ${label.toLowerCase()}`,
      act: () => reveal(made.control),
      ends: true,
    });
  return {
    element: el(
      "div.grid",
      {},
      all.map(({ made }) => made.element),
    ),
    steps: Object.fromEntries(all.map((one) => [one.name, step(one)])),
    query: () => Object.fromEntries(all.map(({ name, made }) => [name, made.control.value])),
    chosen: () =>
      all
        .filter(({ made }) => made.value)
        .map(({ label, made }) => `${label}: ${made.control.selectedOptions[0].text}`),
    reset() {
      for (const { made } of all) made.value = "";
    },
    offerSheets(names) {
      const chosen = sheet.control.value;
      fill(
        sheet.control,
        new Option(FROM_THE_FILE[1], ""),
        names.map((name) => new Option(name, name)),
      );
      sheet.value = names.includes(chosen) ? chosen : "";
      sheet.element.hidden = names.length < 2;
    },
  };
}
