// A long list: counts that filter it, and pages.

import { announce, button, el, fill } from "../core/dom.js";
import { number } from "../core/words.js";

const PAGE = 20;

export function pager(text, back, on, [backLabel, onLabel] = ["Previous", "Next"]) {
  const step = (label, act) => button("", label, act || null, { disabled: !act });
  const steps = (back || on) && el("div.actions", {}, step(backLabel, back), step(onLabel, on));
  return el("div.pager", {}, el("span.showing", {}, text), steps);
}

// `whole` is how many there are, if `items` are only the first.
export function pages(items, render, { whole = items.length, whereRest = "" } = {}) {
  const element = el("div.pages", { tabIndex: -1 });
  function show(start) {
    const end = Math.min(start + PAGE, items.length);
    const turn = (to) => () => {
      show(to);
      element.focus({ preventScroll: true });
      element.scrollIntoView({ block: "start" });
      announce(element.querySelector(".showing").textContent);
    };
    const rest =
      whole > items.length ? `. The page holds ${number(items.length)} of them. ${whereRest}` : "";
    const text = `${number(start + 1)} to ${number(end)} of ${number(whole)}${rest}`;
    const steps =
      whole > PAGE && pager(text, start > 0 && turn(start - PAGE), end < items.length && turn(end));
    fill(element, el("ul.rows", {}, items.slice(start, end).map(render)), steps);
  }
  show(0);
  return element;
}

// A group has a `label`, a `tone` and a `test`, and a `count` if `items` may not hold it whole.
export function filteredList(items, groups, render, { whole = items.length, whereRest } = {}) {
  const place = el("div");
  const counts = groups.map((group) => ({ count: items.filter(group.test).length, ...group }));
  const offered = [
    { label: "All", count: whole, test: () => true },
    ...counts.filter(({ count }) => count > 0),
  ];
  const chips = offered.map((group) => {
    const content = [group.label, " ", el("b", {}, number(group.count))];
    return button(`chip.${group.tone ?? ""}`, content, () => show(group));
  });
  function show(chosen) {
    offered.forEach((group, index) => (chips[index].ariaPressed = String(group === chosen)));
    fill(place, pages(items.filter(chosen.test), render, { whole: chosen.count, whereRest }));
  }
  show(offered[0]);
  return (
    items.length > 0 &&
    el(
      "div.listing",
      {},
      whole > 1 && el("div.chips", { role: "group", ariaLabel: "Show" }, chips),
      place,
    )
  );
}

export const ranked = (items, rank) => items.toSorted((one, other) => rank(one) - rank(other));
