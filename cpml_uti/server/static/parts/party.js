// Adding a counterparty to the party list, or correcting one.

import { el, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { loadSession, partyCode, partyName, session } from "../core/session.js";
import { label, quoted } from "../core/words.js";
import { needing } from "./advice.js";
import { CHANGED_MEANWHILE, reviewedChange, toCheck } from "./change.js";
import { field, input, partyInput, select } from "./field.js";
import { withoutAdvice } from "./findings.js";
import { changeTable } from "./values.js";

const LEAD = "A wrong code gives a wrong UTI, so copy each from the counterparty's own documents.";
export const PARTY_WORDS = {
  emir_class: { "third-country": "Third country" },
  generates: {
    us: "We do",
    them: "They do",
    both: "Both compute it",
    seller: "The seller",
    buyer: "The buyer",
    platform: "A platform",
  },
  scheme: { efet: "EFET", acer: "ACER" },
  reports_for_us: { emir: "Under EMIR", remit: "Under REMIT", "emir remit": "Under both" },
  layout: {},
};
const HELP = {
  codes: "Put a comma between several.",
  generates: "If not stated, EMIR's rules decide.",
  scheme: "For physical power and gas.",
  layout: "How their lists and recaps are read.",
  reports_for_us: "If they report our side too.",
};

async function entryOf(code) {
  const { parties, choices } = await ask("parties", { query: { search: code } });
  const has = (one) => [one.lei, one.acer_code, ...one.codes].includes(code);
  return [parties.find(has), choices];
}

// `was` is the party as it is listed, or null for a new one. `start` are the values to begin with.
export function partyDialog(was, choices, done, start = was ?? {}, top = null) {
  const words = { ...choices, layout: [...new Set([...session.layouts.keys(), was?.layout])] };
  const made = (name) => {
    const listed = words[name]?.filter(Boolean).map((one) => [one, PARTY_WORDS[name][one] ?? one]);
    const control = listed ? select([["", "Not stated"], ...listed]) : input();
    Object.assign(control, { name, value: [start[name] ?? ""].flat().join(", ") });
    return field(label(name), control, { help: HELP[name] });
  };
  const fields = ["name", "lei", "acer_code", "codes", ...Object.keys(PARTY_WORDS)].map(made);
  const party = () => {
    const typed = Object.fromEntries(fields.map((one) => [one.control.name, one.value]));
    return { ...typed, codes: typed.codes.split(/[,;]/) };
  };
  // With the colleague's values, and over them those that were changed here.
  async function beginAgain() {
    const typed = Object.entries(party());
    const own = typed.filter(
      ([name, value]) =>
        String(value).replaceAll(" ", "") !== String(was[name]).replaceAll(" ", ""),
    );
    const [now] = await entryOf(was.lei || was.acer_code || was.codes[0]);
    if (!now) return done();
    partyDialog(
      now,
      choices,
      done,
      { ...now, ...Object.fromEntries(own) },
      notice(...CHANGED_MEANWHILE),
    );
  }
  return reviewedChange({
    beginAgain,
    title: was ? `Correct ${was.name || was.lei || was.codes[0]}` : "Add a counterparty",
    lead: LEAD,
    fields,
    layout: [top, el("div.grid.two", fields)],
    needsReason: false,
    path: "parties",
    body: () => ({ was, party: party() }),
    review: ({ changes, findings }) =>
      changes.length > 0
        ? toCheck(changeTable(changes), withoutAdvice(findings))
        : notice("plain", "Nothing would change"),
    confirm: "Save",
    look: "primary",
    done: () => loadSession().then(done),
  });
}

function fieldOf(text) {
  if (/^[A-Z0-9]{18}[0-9]{2}$/.test(text)) return "lei";
  if (/^\w{9}\.[A-Z]{2}$/.test(text)) return "acer_code";
  return /[a-z ]/.test(text) ? "name" : "codes";
}

// For a code that a refusal names: its party if it has one, or a listed or a new party to give it to.
async function mendListFor(text, done) {
  const [[listed, choices], name] = [await entryOf(text), fieldOf(text)];
  if (listed) return partyDialog(listed, choices, done);
  async function giveToListed() {
    const [owner] = await entryOf(partyCode(known.value));
    if (!owner) return;
    dialog.close();
    const start = { ...owner, [name]: name === "codes" ? [...owner.codes, text] : text };
    partyDialog(owner, choices, done, start);
  }
  const help = `If ${quoted(text)} belongs to a party that is listed already, choose it here.`;
  const known = field("Listed party", partyInput({ onchange: giveToListed }), {
    help,
    isOptional: true,
  });
  const dialog = partyDialog(null, choices, done, { [name]: text }, known);
}

// The way out of a refusal that is about the party list.
export const partyStep =
  (done) =>
  (_advice, _record, { statement }) => {
    const text = /'([^']+)'/.exec(statement)?.[1] ?? "";
    const words = partyName(text) === text ? "Add the party…" : "Correct the party…";
    const step = needing("mend", { verb: "press", words, act: () => mendListFor(text, done) });
    return (
      session.has_ledger && { ...step, words: step.words + (step.act ? "" : "."), alone: true }
    );
  };
