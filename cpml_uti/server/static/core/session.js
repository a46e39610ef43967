// What the service offers, and what this user may do.

import { recall } from "./memory.js";
import { ask } from "./service.js";

export const session = { schemes: [], recap_fields: [] };
const names = new Map();

export async function loadLayouts() {
  session.layouts = new Map(Object.entries((await ask("layouts")).layouts));
}

// Also after a party or a layout has changed.
export async function loadSession() {
  const user = await ask("me");
  const [setup] = await Promise.all([ask("setup"), loadLayouts()]);
  Object.assign(session, setup, { user, layouts: session.layouts });
  for (const { name, code, codes } of session.parties)
    for (const one of [code, ...codes]) names.set(one, name);
  const listed = session.parties.map(({ code, name }) => new Option(name, code));
  document.getElementById("parties").replaceChildren(...listed);
}

export const may = (role) => session.user.may.includes(role);

export const hasToken = () => Boolean(recall("token"));

export const schemeNamed = (name) => session.schemes.find((scheme) => scheme.name === name);

export const numberedSchemes = () => session.schemes.filter((scheme) => scheme.is_numbered);

export const usesLedger = (scheme) => session.has_ledger && scheme.is_numbered;

export const partyName = (code) => names.get(code) ?? code;

export function learnNames(answer) {
  for (const [code, name] of Object.entries(answer.names ?? {})) names.set(code, name);
}

// Of the counterparty of something that has its code and its name.
export const counterpartyOf = (its) => its.counterparty_name ?? partyName(its.counterparty);

// The code of the one listed party with this name. Any other text is taken for a code.
export function partyCode(text) {
  const wanted = text.trim().toLowerCase();
  const named = session.parties.filter(({ name }) => name.toLowerCase() === wanted);
  return named.length === 1 ? named[0].code : text.trim();
}
