// The page's words for the service's names.

import { session } from "./session.js";

const CAPITALS = /\b(uti|lei|isin|id|efet|acer|trn|iso|eic|emir|remit|fx)(?=s?\b)/gi;
const LABELS = {
  __proto__: null,
  price_rate_reference_code: "Index or rate",
  document_id: "Document ID",
  either_way: "Either party may buy",
  key_data: "Hashed text",
  sender_reference: "Sender reference",
  receiver_reference: "Receiver reference",
  codes: "EICs and other codes",
  generates: "Who generates",
  "interval.count": "Number of intervals",
};
const SCHEMES = {
  __proto__: null,
  efet: "EFET",
  acer: "ACER",
  "acer-contract": "ACER contract",
  "ccg-trade": "CC&G trade",
  "ccg-position": "CC&G position",
  "ccg-trn": "CC&G reference number",
  "ccg-event": "CC&G event",
  "emir-legacy": "Older EMIR",
  "iso-23897": "ISO 23897",
};
// Quoted text is the user's own, and stays as it is.
const QUOTED = /(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")/;
const NAME = /(?<![\w./-])([a-z]+(?:[_-][a-z0-9]+)*)(?![\w/-]|\.\w)/;
const ELEMENTS = /(?<![\w./-])((?:[A-Z][A-Za-z]{3,}\/)+[A-Z][A-Za-z]{2,})(?![\w/-]|\.\w)/;
const TO_REWORD = new RegExp([QUOTED, NAME, ELEMENTS].map(({ source }) => source).join("|"), "g");

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export function label(name) {
  const words = name.replace(/\[(\d+)\]/g, " $1").replace(/[_./-]+/g, " ");
  return LABELS[name] ?? capitalised(words.replace(CAPITALS, (word) => word.toUpperCase()));
}

export const uncapitalised = (text) => text.replace(/^[A-Z](?=[a-z])/, (one) => one.toLowerCase());

export const inSentence = (name) => uncapitalised(label(name));

export const schemeLabel = (name) => SCHEMES[name] ?? label(name);

export const number = (count) => count.toLocaleString("en");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const moment = (time) => `${time.slice(0, 10)} ${time.slice(11, 16)} UTC`;

export const sumOf = (counts) => Object.values(counts).reduce((sum, count) => sum + count, 0);

export const quoted = (text) => `“${text}”`;

export const joined = (...parts) => parts.filter(Boolean).join(" · ");

export function isField(name) {
  const isOfScheme = ({ fields }) => fields.some((field) => field.name === name);
  const isOther = name in LABELS ? name.includes("_") : name === "price_unit";
  return isOther || session.recap_fields.includes(name) || session.schemes.some(isOfScheme);
}

// "Trade/Buyer/Code" becomes "Code in Buyer in Trade".
function nested(path, depth = Infinity) {
  const steps = path.split("/").filter((step) => /\w/.test(step));
  return steps.reverse().slice(0, depth).join(" in ");
}

function withoutXPath(text) {
  return text.replace(/(?<=comes from ).*(?=, which is missing)/, (paths) => {
    while (/\[[^[\]]*\]/.test(paths)) paths = paths.replace(/\[[^[\]]*\]/g, "");
    const each = paths.replace(/@|[a-z-]+::/g, "").split(/ or | ?\| ?/);
    return [...new Set(each.map((path) => nested(path, 2)))].join(" or ");
  });
}

// A text of the service's, with the page's labels for the fields and schemes that it names.
// `hasPaths` is for a text about a place in a document: elsewhere a slash is part of an ID.
export function plain(text, { hasPaths = false } = {}) {
  const worded = withoutXPath(text).replace(TO_REWORD, (whole, name, path) => {
    if (path) return hasPaths ? nested(path) : whole;
    if (name in SCHEMES) return SCHEMES[name];
    return name && isField(name) && name !== "price" ? inSentence(name) : whole;
  });
  return isField(/^\w*/.exec(text)[0]) ? capitalised(worded) : worded;
}
