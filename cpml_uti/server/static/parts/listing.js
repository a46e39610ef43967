// A long list: counts that filter it, and pages.

import { keepForBack } from "../core/address.js";
import { actions, announce, button, el, fill } from "../core/dom.js";
import { number, sumOf, uncapitalised } from "../core/words.js";

const PAGE = 20;

export const ranked = (items, rank) => items.toSorted((one, other) => rank(one) - rank(other));

// One item of a list of records. `extra` stands beside its name.
export const recordItem = (badges, name, extra, ...content) =>
  el("li.record", el("div.line", badges, el("span.name", name), extra), content);

export function pager(text, back, on, [backLabel, onLabel] = ["Previous", "Next"]) {
  const step = (label, act) => button("", label, act || null, { disabled: !act });
  const steps = (back || on) && actions(step(backLabel, back), step(onLabel, on));
  return el("div.pager", el("span.showing", text), steps);
}

// If `items` are only the first, `whole` is how many there are, and `whereRest` says where.
// A list that `isReloaded` at each visit finds its page again after Back.
export function pages(items, render, { whole = items.length, whereRest = "", isReloaded } = {}) {
  const element = el("div.pages", { tabIndex: -1 });
  function show(start) {
    const end = Math.min(start + PAGE, items.length);
    const turn = (to) => () => {
      show(to);
      if (isReloaded) keepForBack({ start: to });
      element.focus({ preventScroll: true });
      element.scrollIntoView({ block: "start" });
      announce(element.querySelector(".showing").textContent);
    };
    let text = `${number(start + 1)} to ${number(end)} of ${number(whole)}`;
    if (whole > items.length)
      text += `. The page holds ${number(items.length)} of them. ${whereRest}`;
    const steps = pager(text, start > 0 && turn(start - PAGE), end < items.length && turn(end));
    fill(element, el("ul.rows", items.slice(start, end).map(render)), whole > PAGE && steps);
  }
  const lastStart = Math.max(0, Math.ceil(items.length / PAGE) - 1) * PAGE;
  show(isReloaded ? Math.min(history.state?.start ?? 0, lastStart) : 0);
  return element;
}

// A group has a `label`, a `tone`, a `test` for its items, and their `count`.
export function filteredList(items, groups, render, { whole = items.length, whereRest } = {}) {
  if (items.length === 0) return null;
  const place = el("div");
  const all = { label: "All", tone: "", count: whole, test: () => true };
  const offered = [all, ...groups.filter(({ count }) => count > 0)];
  const chips = offered.map((group) => {
    const content = [group.label, " ", el("b", number(group.count))];
    return button(`chip.${group.tone}`, content, () => show(group));
  });
  function show(chosen) {
    offered.forEach((group, index) => (chips[index].ariaPressed = String(group === chosen)));
    fill(place, pages(items.filter(chosen.test), render, { whole: chosen.count, whereRest }));
  }
  show(all);
  const filters = whole > 1 && el("div.chips", { role: "group", ariaLabel: "Show" }, chips);
  return el("div.listing", filters, place);
}

// `statuses` gives each status its tone and its label. Without `counts`, `records` are all there are.
export function statusGroups(records, statuses, counts) {
  return Object.entries(statuses).map(([status, [tone, label]]) => {
    const test = (record) => record.status === status;
    const count = counts ? (counts[status] ?? 0) : records.filter(test).length;
    return { label, tone, test, count };
  });
}

export const isWarned = ({ status, findings }) =>
  status !== "failed" && findings.some(({ severity }) => severity === "warning");

export const warnedGroup = (count) => ({
  label: "With warnings",
  tone: "warning",
  count,
  test: isWarned,
});

// To follow another sentence.
export const warnedWords = (count) => (count > 0 ? ` ${number(count)} with warnings.` : "");

// An answer has `records`. If those are only the first, it has `counts` and `warned` too.
function groupsOf({ records, counts, warned = records.filter(isWarned).length }, statuses) {
  return [statusGroups(records, statuses, counts), warnedGroup(warned)];
}

export function listByStatus(answer, statuses, render) {
  const [groups, warned] = groupsOf(answer, statuses);
  const order = Object.keys(statuses);
  const sorted = ranked(answer.records, (one) => 2 * order.indexOf(one.status) - isWarned(one));
  const whole = sumOf(groups.map(({ count }) => count));
  return filteredList(sorted, [...groups, warned], render, { whole });
}

// Such as "1 disputed, 5 agreed. 2 with warnings."
export function statusTally(answer, statuses) {
  const [groups, { count }] = groupsOf(answer, statuses);
  const counts = groupCounts(groups);
  return counts && `${counts}.${warnedWords(count)}`;
}

// Such as "2 failed, 5 new".
export function groupCounts(groups) {
  const stated = groups.filter(({ count }) => count > 0);
  return stated.map(({ count, label }) => `${number(count)} ${uncapitalised(label)}`).join(", ");
}
