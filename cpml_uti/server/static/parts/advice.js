// A finding's advice has a gap for one step, which the shell fills with "run …" or "give …". Here it
// becomes "press" or "use" and a control, or whom to ask, so that the sentence stays whole.
//
// A step has `words`. With an `act` or an `href` they are a control's label, which a `verb` may go
// before. `ends` drops the rest of the advice's sentence, `alone` all of it, and `beside` follows it.

import { addressOf } from "../core/address.js";
import { button, link } from "../core/dom.js";
import { may, session } from "../core/session.js";
import { capitalised, isField, plain, quoted, uncapitalised } from "../core/words.js";
import { reveal } from "./field.js";

// Each of these two gives an entry for a screen's `steps`.
export const saying = (words) => () => ({ words, ends: true });

export function leadingTo({ control }, words) {
  return () => ({ words, act: () => reveal(control), ends: true });
}

export function needing(role, step) {
  const words = `ask a colleague with the role “${role}” to ${step.verb} ${quoted(step.words)}`;
  return may(role) ? step : { words, ends: step.ends };
}

// For a request whose doubts are answered together: the `codes` to allow, and the step that adds one.
export function allowingAll(again) {
  const codes = [];
  const act = (code) => () => (codes.push(code), again());
  return {
    codes,
    step: ({ value }) => needing("mend", { verb: "press", words: "Let it pass", act: act(value) }),
    chosen: () => codes.map((code) => `Every row passes in spite of ${quoted(code)}`),
    clear: () => codes.splice(0),
  };
}

const toScreen = (role, words, path, query) => () =>
  needing(role, { verb: "use", words, href: addressOf(path, query) });

// Advice about another trade than the record's has that one's number as its value.
const toTrade = (role, verb, words) => (advice, record) => {
  const number = advice.value?.replace("#", "") ?? record.trade;
  const search = record.document_id ?? record.trade_id ?? record.uti;
  const href = number ? addressOf(`trades/${number}`) : addressOf("ledger", { search });
  return needing(role, { verb, words, href });
};

const ASK = "ask the administrator";
const COMMANDS = {
  agree: toScreen("issue", "Take in a list", "agree"),
  "ledger agreed": toTrade("mend", "use", "Record as agreed"),
  "ledger events": toScreen("read", "History", "history"),
  "ledger list": toScreen("read", "Ledger", "ledger"),
  "ledger list --clones": toScreen("read", "the list of clones", "ledger", { clones: true }),
  "ledger resume": saying(`${ASK} to resume the ledger`),
  "ledger set": toTrade("mend", "use", "Set the UTI"),
  "ledger show": toTrade("read", "open", "its page"),
  "ledger void": toTrade("mend", "use", "Void"),
  "ledger withdrawn": toTrade("mend", "use", "Record as withdrawn"),
  reconcile: toScreen("read", "Reconcile", "reconcile"),
  stamp: toScreen("issue", "Files", "files"),
  "stamp --same-as": () => ({ words: "answer the question" }),
  todo: toScreen("read", "To do", "todo"),
  track: toScreen("issue", "Files", "files"),
};
const SETTINGS = {
  allow: ({ value }) => saying(`${ASK} to allow ${quoted(value)}`)(),
  fallback: () => ({ words: `Or ${ASK} to allow fallback UTIs.`, alone: true }),
  generator: ({ value }) =>
    saying(`${ASK} to ${value === "hash" ? "have every UTI computed" : "apply EMIR's rules"}`)(),
  ledger: () => saying(`${ASK} ${session.has_ledger ? "about it" : "to connect a ledger"}`)(),
  mappings: saying(`${ASK} to install a mapping table`),
  parties: () => ({ verb: "Correct that under", words: "Parties", href: "#parties", alone: true }),
  prefix: ({ value }) => saying(`${ASK} to set the prefix${value ? ` to ${value}` : ""}`)(),
  schema: saying(`${ASK} to install its schemas`),
  sender: saying(`${ASK} to name your firm in the settings`),
  trade_id_from: saying(`${ASK} to set how a trade ID is read from a document ID`),
  unused: () => ({ words: "tick “It never left the firm”" }),
};

// Advice to name a ledger is pointless on a service that has one, and nobody pastes a layout here.
export function isPointless({ text, setting }) {
  if (text.includes("layouts.")) return true;
  return setting === "ledger" && session.has_ledger && !text.includes("another ledger");
}

// `steps` are a screen's own, by setting. Its `field` step serves for any field's name.
export function worded(advice, steps, record, finding) {
  const { text, setting, command } = advice;
  if (!setting && !command) return plain(text);
  const own = steps[setting] ?? (isField(setting) && steps.field);
  const usual = (command ? COMMANDS[command] : SETTINGS[setting]) ?? saying(ASK);
  const step = (own && own(advice, record, finding)) || usual(advice, record);
  const [before, after = ""] = step.alone ? [""] : plain(text).split("{}");
  const inPlace = before ? uncapitalised : capitalised;
  const words = step.verb ? step.words : inPlace(step.words);
  const control = step.act
    ? button("step", words, step.act)
    : step.href && link(step.href, words, "button.step");
  const end = control && words.endsWith("…") ? "" : ".";
  const rest = step.alone ? control && end : step.ends || after === "." ? end : after;
  return [before, step.verb && `${inPlace(step.verb)} `, control ?? words, rest, step.beside];
}
