// A finding's advice has a gap for one step. Here it becomes a button, a link, or whom to ask.

import { addressOf } from "../core/address.js";
import { button, link } from "../core/dom.js";
import { may, session } from "../core/session.js";
import { capitalised, isField, plain } from "../core/words.js";

const ADMINISTRATOR = "ask the administrator";
const OF_THE_ADMINISTRATOR = {
  fallback: "to allow fallback UTIs",
  generator: "to apply EMIR's rules on who generates",
  mappings: "to install a mapping table",
  prefix: "to make it the prefix",
  schema: "to install its schemas",
  trade_id_from: "to set how a trade ID is read from a document ID",
};

// A step has `words`, with an `act` or an `href` if the page can do it. With `ends`, the rest of
// the sentence would not fit it. With `alone`, none of it would.
export function needing(role, step) {
  if (may(role)) return step;
  const words = step.words[0].toLowerCase() + step.words.slice(1);
  return { words: `ask a colleague with the role “${role}” to ${words}`, ends: step.ends };
}

function ofTheTrade(words, role, record) {
  const search = record.document_id ?? record.trade_id ?? record.uti;
  const href = record.trade ? addressOf(`trades/${record.trade}`) : addressOf("ledger", { search });
  return needing(role, { words, href });
}

const COMMANDS = {
  agree: () => needing("issue", { words: "Take in their list", href: addressOf("agree") }),
  "ledger events": () => ({ words: "Open the history", href: addressOf("history") }),
  "ledger list --clones": () => ({
    words: "List the clones",
    href: addressOf("ledger", { clones: true }),
  }),
  "ledger set": (record) => ofTheTrade("Set the trade's UTI", "mend", record),
  "ledger show": (record) => ofTheTrade("Open the trade", "read", record),
  "ledger void": (record) => ofTheTrade("Void the trade", "mend", record),
  "ledger withdrawn": (record) => ofTheTrade("Record the report as withdrawn", "mend", record),
  reconcile: () => ({ words: "Reconcile both sides", href: addressOf("reconcile") }),
  stamp: () => needing("issue", { words: "Add it under Files", href: addressOf("files") }),
};

function usualStep({ text, setting, command }, record) {
  if (command) return COMMANDS[command]?.(record) ?? { words: ADMINISTRATOR, ends: true };
  if (setting === "parties") {
    return { words: `For the administrator: ${text.replace(/,? and \{\}/, "")}`, alone: true };
  }
  if (setting === "ledger") {
    return {
      words: `${ADMINISTRATOR} ${session.has_ledger ? "about it" : "to connect a ledger"}`,
      ends: true,
    };
  }
  if (setting === "unused") return { words: "tick “It never left the firm”" };
  if (setting === "sender") return { words: "fill in Sender", ends: true };
  return { words: `${ADMINISTRATOR} ${OF_THE_ADMINISTRATOR[setting] ?? ""}`.trim(), ends: true };
}

// Advice to name a ledger, on a service that has one.
export function isFollowed({ text, setting }) {
  return setting === "ledger" && session.has_ledger && !text.includes("another ledger");
}

// `steps` are a screen's own, by setting. Its `field` step serves for any field's name.
export function worded(advice, steps, record) {
  const { text, setting, command } = advice;
  if (!setting && !command) return [plain(text)];
  const own = setting && (steps[setting] ?? (isField(setting) && steps.field));
  const step = (own && own(advice, record)) || usualStep(advice, record);
  if (step.alone) return [plain(step.words)];
  const [before, after = ""] = plain(text).split("{}");
  const words = before ? step.words : capitalised(step.words);
  const control = step.act
    ? button("step", words, step.act)
    : step.href && link(step.href, words, "button.step");
  const rest = step.ends ? "." : after;
  return [before, control ?? words, control && rest === "." ? "" : rest];
}
