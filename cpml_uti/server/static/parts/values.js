// A UTI, a party and a trade's terms, as they look on every screen.

import { announce, badge, button, el } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { label } from "../core/words.js";

const READ_AT_A_GLANCE = 24;
export const STANDINGS = {
  awaited: ["warning", "Awaited", "The other side generates its UTI, which has not come."],
  open: ["plain", "Open", "Nothing is known of the other side."],
  shared: ["info", "Shared", "Its UTI is on a list for the counterparty."],
  agreed: ["good", "Agreed", "The other side has this UTI."],
  disputed: ["error", "Disputed", "The other side has another UTI."],
  void: ["plain", "Void", "It was struck out."],
};

function copyButton(text) {
  const copy = button("quiet.small", "Copy", async () => {
    await navigator.clipboard.writeText(text);
    copy.textContent = "Copied";
    announce("Copied");
    setTimeout(() => (copy.textContent = "Copy"), 1500);
  });
  return navigator.clipboard && copy;
}

export function identifier({ uti, running_number }, { mayCopy = false } = {}) {
  if (!uti) return null;
  const split =
    running_number && uti.endsWith(running_number) ? -running_number.length : uti.length;
  const text = el("code.uti", {}, uti.slice(0, split), el("b", {}, uti.slice(split)));
  return el("span.identifier", {}, text, mayCopy && copyButton(uti));
}

export function party(code) {
  if (!code) return null;
  return partyName(code) === code
    ? el("code", {}, code)
    : [partyName(code), el("code.under", {}, code)];
}

export const testBadge = (usage) => usage === "Test" && badge("test", "Test");

export function standingBadges({ standing, cancelled, usage }) {
  return el(
    "span.badges",
    {},
    badge(...STANDINGS[standing]),
    cancelled && badge("plain", "Cancelled"),
    testBadge(usage),
  );
}

export const shown = (value) =>
  value?.trim?.() === "" || !value ? el("span.blank", {}, "blank") : value;

// The value, with what differs from the other marked. A short one is marked whole.
export function marked(value, other) {
  if (!value || value === other) return shown(value);
  const [most, them] = [Math.min(value.length, other?.length ?? 0), other ?? ""];
  let [start, end] = [0, 0];
  if (most > READ_AT_A_GLANCE) {
    while (start < most && value[start] === them[start]) start += 1;
    while (start + end < most && value.at(-end - 1) === them.at(-end - 1)) end += 1;
  }
  const last = value.length - end;
  const middle = start < last && el("mark", {}, value.slice(start, last));
  return el(
    Math.max(value.length, them.length) > READ_AT_A_GLANCE ? "code" : "span",
    {},
    value.slice(0, start),
    middle,
    value.slice(last),
  );
}

// Two long values, one above the other.
export function aboveEachOther([name, value], [otherName, other]) {
  const line = (words, content) => el("p.pair", {}, el("span", {}, words), content);
  return [line(name, marked(value, other)), line(otherName, marked(other, value))];
}

// Pairs of a label and its content. One with no content is left out.
export function facts(pairs, look = "") {
  const stated = pairs.filter((pair) => pair?.[1]);
  const fact = ([name, content, width]) =>
    el(`div.${width ?? ""}`, {}, el("dt", {}, name), el("dd", {}, content));
  return el(`dl.facts.${look}`, {}, stated.map(fact));
}

export function keyFields({ key, key_data, hash }, { open = false, summary = "" } = {}) {
  if (!key) return null;
  const term = ([name, value]) => [
    label(name),
    ["buyer", "seller"].includes(name) && value ? party(value) : shown(value),
  ];
  const hashed = hash && ["Hashed text", el("code", {}, key_data), "wide"];
  return el(
    "details.terms",
    { open },
    el("summary", {}, summary || "Terms"),
    facts([...Object.entries(key).map(term), hashed]),
  );
}

export function gist(key) {
  if (!key) return [];
  const parties =
    key.buyer && key.seller && `${partyName(key.buyer)} buys from ${partyName(key.seller)}`;
  return [key.trade_date ?? key.contract_date, parties];
}
