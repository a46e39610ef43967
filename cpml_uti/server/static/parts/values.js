// A UTI, a party and a trade's terms, as they look on every screen.

import { announce, badge, button, code, el, table } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { joined, label } from "../core/words.js";

const READ_AT_A_GLANCE = 24;
export const STANDINGS = {
  awaited: ["warning", "Awaited", "The other side generates its UTI, which has not come."],
  open: ["plain", "Open", "Nothing is known of the other side."],
  shared: ["info", "Shared", "Its UTI is on a list for the counterparty."],
  agreed: ["good", "Agreed", "The other side has this UTI."],
  disputed: ["error", "Disputed", "The other side has another UTI, or other terms."],
  void: ["plain", "Void", "It was struck out."],
};

export const PROGRESS = {
  paired: ["good", "Paired"],
  accepted: ["good", "Accepted"],
  sent: ["info", "Sent"],
  unpaired: ["warning", "Unpaired"],
  rejected: ["error", "Rejected"],
  due: ["warning", "Due"],
  ended: ["plain", "Ended"],
};

export const tradeName = (trade) =>
  trade.trade_id ?? trade.document_id ?? `No. ${trade.number ?? trade.trade}`;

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
  const end = running_number && uti.endsWith(running_number) ? running_number : "";
  const text = el("code.uti", uti.slice(0, uti.length - end.length), el("b", end));
  return el("span.identifier", text, mayCopy && copyButton(uti));
}

export function party(its) {
  return its && (partyName(its) === its ? code(its) : [partyName(its), el("code.under", its)]);
}

export const testBadge = (usage) => usage === "Test" && badge("test", "Test");

export function standingBadges({ standing, cancelled, usage }) {
  const others = [cancelled && badge("plain", "Cancelled"), testBadge(usage)];
  return el("span.badges", badge(...STANDINGS[standing]), others);
}

export const shown = (value) =>
  value && value.trim?.() !== "" ? value : el("span.blank", "blank");

// The value, with what differs from the other marked. A short one is marked whole.
function marked(value, other) {
  if (!value || value === other) return shown(value);
  other ??= "";
  const shorter = Math.min(value.length, other.length);
  let [start, end] = [0, 0];
  if (shorter > READ_AT_A_GLANCE) {
    while (start < shorter && value[start] === other[start]) start += 1;
    while (start + end < shorter && value.at(-end - 1) === other.at(-end - 1)) end += 1;
  }
  const last = value.length - end;
  const middle = start < last && el("mark", value.slice(start, last));
  const tag = Math.max(value.length, other.length) > READ_AT_A_GLANCE ? "code" : "span";
  return el(tag, value.slice(0, start), middle, value.slice(last));
}

export const bothMarked = (one, other) => [marked(one, other), marked(other, one)];

export function changeTable(changes) {
  const rows = changes.map((one) => [label(one.field), ...bothMarked(one.old, one.new)]);
  return rows.length > 0 && table("changes.stacked", "Changes", ["Field", "Old", "New"], rows);
}

// Two long values, one above the other, each with its name.
function aboveEachOther(names, one, other) {
  return bothMarked(one, other).map((value, index) =>
    el("p.pair", el("span", names[index]), value),
  );
}

export const oldAndNew = (old, now) => aboveEachOther(["Old", "New"], old, now);

export const oursAndTheirs = (ours, theirs) => aboveEachOther(["Ours", "Theirs"], ours, theirs);

// Each fact is a label, its content, and perhaps "wide". One with no content is left out.
export function facts(list) {
  const fact = ([name, content, width = ""]) =>
    content && el(`div.${width}`, el("dt", name), el("dd", content));
  return el("dl.facts", list.map(fact));
}

export function gist({ trade_date, contract_date, buyer, seller }) {
  const parties = buyer && seller && `${partyName(buyer)} buys from ${partyName(seller)}`;
  return joined(trade_date ?? contract_date, parties);
}

export function keyFields({ key, key_data, hash }, title, open = false) {
  if (!key) return null;
  const terms = Object.entries(key).map(([name, value]) => {
    const isParty = ["buyer", "seller"].includes(name) && value;
    return [label(name), isParty ? party(value) : shown(value)];
  });
  const list = facts([...terms, ["Hashed text", hash && code(key_data), "wide"]]);
  return el("details.terms", { open }, el("summary", joined(title, gist(key)) || "Terms"), list);
}
