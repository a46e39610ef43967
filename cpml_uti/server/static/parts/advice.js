// A finding's advice has a gap for one step. Here it becomes a button, a link, or whom to ask.
//
// A step has `words`, with an `act` or an `href` if the page can do it. `ends` drops the rest of
// the advice's sentence, and `alone` drops all of it. `lead` goes before the sentence.

import { addressOf } from "../core/address.js";
import { button, link } from "../core/dom.js";
import { may, session } from "../core/session.js";
import { capitalised, isField, plain, uncapitalised } from "../core/words.js";
import { reveal } from "./field.js";

// Each of these two gives an entry for a screen's `steps`.
export const saying = (words) => () => ({ words, ends: true });

export function leadingTo({ control }, words, { ends = true } = {}) {
  return () => ({ words, act: () => reveal(control), ends });
}

export function needing(role, step) {
  const words = `ask a colleague with the role “${role}” to ${uncapitalised(step.words)}`;
  return may(role) ? step : { words, ends: step.ends };
}

const toScreen = (role, words, path, query) => () =>
  needing(role, { words, href: addressOf(path, query) });

const toTrade = (role, words) => (_, record) => {
  const search = record.document_id ?? record.trade_id ?? record.uti;
  const href = record.trade ? addressOf(`trades/${record.trade}`) : addressOf("ledger", { search });
  return needing(role, { words, href });
};

const ASK = "ask the administrator";
const COMMANDS = {
  agree: toScreen("issue", "Take in their list", "agree"),
  "ledger events": toScreen("read", "Open the history", "history"),
  "ledger list --clones": toScreen("read", "List the clones", "ledger", { clones: true }),
  "ledger resume": saying(`${ASK} to resume the ledger`),
  "ledger set": toTrade("mend", "Set the trade's UTI"),
  "ledger show": toTrade("read", "Open the trade"),
  "ledger void": toTrade("mend", "Void the trade"),
  "ledger withdrawn": toTrade("mend", "Record the report as withdrawn"),
  reconcile: toScreen("read", "Reconcile both sides", "reconcile"),
  stamp: toScreen("issue", "Add it under Files", "files"),
  track: saying(`${ASK} to track it`),
};
const SETTINGS = {
  allow: ({ value }) => saying(`${ASK} to allow “${value}”`)(),
  end_is_last_day: saying("add a day to those of gas and base load"),
  fallback: saying(`${ASK} to allow fallback UTIs`),
  generator: saying(`${ASK} to apply EMIR's rules on who generates`),
  ledger: () => saying(`${ASK} ${session.has_ledger ? "about it" : "to connect a ledger"}`)(),
  mappings: saying(`${ASK} to install a mapping table`),
  parties: () => ({ lead: "For the administrator: ", words: "restart the service with it" }),
  prefix: saying(`${ASK} to make it the prefix`),
  same_as: ({ value }) => saying(`${ASK} to stamp it as the trade “${value}”`)(),
  schema: saying(`${ASK} to install its schemas`),
  sender: saying("fill in Sender"),
  trade_id_from: saying(`${ASK} to set how a trade ID is read from a document ID`),
  unused: () => ({ words: "tick “It never left the firm”" }),
};

// Advice to name a ledger is pointless on a service that has one. Nobody can paste a layout here,
// and only Reconcile offers a choice of them.
export function isPointless({ text, setting }) {
  if (setting === "layout" || text.includes("layouts.")) return true;
  return setting === "ledger" && session.has_ledger && !text.includes("another ledger");
}

// `steps` are a screen's own, by setting. Its `field` step serves for any field's name.
export function worded(advice, steps, record) {
  const { text, setting, command } = advice;
  if (!setting && !command) return plain(text);
  const own = steps[setting] ?? (isField(setting) && steps.field);
  const usual = (command ? COMMANDS[command] : SETTINGS[setting]) ?? saying(ASK);
  const step = (own && own(advice, record)) || usual(advice, record);
  if (step.alone) return step.words;
  const [before, after = ""] = plain(text).split("{}");
  const words = before ? step.words : capitalised(step.words);
  const control = step.act
    ? button("step", words, step.act)
    : step.href && link(step.href, words, "button.step");
  const rest = step.ends ? "." : after;
  return [step.lead, before, control ?? words, control && rest === "." ? "" : rest];
}
