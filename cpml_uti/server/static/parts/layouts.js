// Keeping how a table is read: in this browser by its headers, or for everyone under a name.

import { notice } from "../core/dom.js";
import { recall, remember } from "../core/memory.js";
import { loadSession, partyCode, session } from "../core/session.js";
import { quoted } from "../core/words.js";
import { reviewedChange, toCheck } from "./change.js";
import { squeezed } from "./columns.js";
import { field, input, partyInput } from "./field.js";
import { changeTable } from "./values.js";

const LASTING = { isLasting: true };
const today = () => new Date().toDateString();
const keyOf = (kind, { headers }) => `table ${kind} ${headers.map(({ title }) => squeezed(title))}`;
const baseName = ({ name }) => name.split("/").at(-1);

// What is true only of one file holds again only for that file, mended on the same day: yesterday's
// trade date in every row would give wrong UTIs.
const ofFiles = new Map();
export const ofThisFile = (file) => ofFiles.get(`${today()} ${baseName(file)}`) ?? {};

// `choice` has the `name` of a saved layout, or else a `layout`.
export function keepChoice(kind, survey, file, choice) {
  const { sheet, encoding, ...layout } = choice.layout ?? {};
  // A comparison records nothing. Elsewhere a value for every row may be another next time, and
  // usual headers do not show whose export it is, and so how it writes its end dates.
  const once = kind === "recap" ? {} : { fixed: layout.fixed ?? {} };
  if (survey.found.maturity_date ?? survey.found.delivery_end)
    once.end_is_last_day = layout.end_is_last_day;
  for (const name in once) delete layout[name];
  const { fixed = {} } = once;
  ofFiles.set(`${today()} ${baseName(file)}`, { sheet, encoding, once, key: keyOf(kind, survey) });
  const kept = choice.name ? { name: choice.name } : { layout, lastTime: fixed };
  const isEmpty =
    !choice.name && JSON.stringify({ ...layout, ...fixed, last: once.end_is_last_day }) === "{}";
  remember(keyOf(kind, survey), isEmpty ? null : kept, LASTING);
}

export function keptChoice(kind, survey, file) {
  const kept = recall(keyOf(kind, survey), null, LASTING);
  if (!kept || kept.name) return session.layouts.has(kept?.name) ? kept : null;
  const [own, { layout, lastTime }] = [ofThisFile(file), kept];
  const blanks = Object.fromEntries(Object.keys(lastTime).map((name) => [name, ""]));
  const once = own.key === keyOf(kind, survey) ? own.once : {};
  return { layout: { fixed: blanks, ...layout, ...once, lastTime } };
}

// The one saved layout whose columns the table has, if there is just one.
export function fittingLayout({ headers }) {
  const titles = new Set(headers.map(({ title }) => squeezed(title)));
  const fits = ({ columns = {} }) => {
    const named = Object.values(columns).filter(Boolean);
    return named.length > 1 && named.every((title) => titles.has(squeezed(title)));
  };
  const names = [...session.layouts].filter(([, layout]) => fits(layout)).map(([name]) => name);
  return names.length === 1 ? names[0] : "";
}

// `done` gets the name.
export function saveLayout(layout, usual, done) {
  const name = field("Name", input({ name: "name", value: usual.name, required: true }));
  const party = field("Counterparty", partyInput({ value: usual.party }), {
    help: "Their lists and recaps are then read with it, also by the commands.",
    isOptional: true,
  });
  function review({ changes }) {
    const replaces = `This takes the place of the saved layout ${quoted(name.value)}.`;
    if (changes.length === 0) return notice("plain", "Nothing would change");
    return toCheck(session.layouts.has(name.value) && replaces, changeTable(changes));
  }
  reviewedChange({
    title: "Save as a layout",
    lead: "Everyone can then choose these columns, words and values by one name.",
    fields: [name, party],
    needsReason: false,
    path: "layouts",
    body: () => ({ name: name.value, layout, party: partyCode(party.value) }),
    review,
    confirm: "Save",
    look: "primary",
    done: () => loadSession().then(() => done(name.value)),
  });
}
