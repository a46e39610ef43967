// The trades of each day, stacked by how far they have come.

import { el } from "../core/dom.js";
import { counted, number, sumOf, uncapitalised } from "../core/words.js";
import { PROGRESS } from "./values.js";

const WORDS = {
  ...Object.fromEntries(Object.entries(PROGRESS).map(([name, [, words]]) => [name, words])),
  accepted: "Accepted only",
  sent: "Sent only",
  none: "No report known or due",
};
const FROM_THE_FOOT = [
  "paired",
  "accepted",
  "sent",
  "unpaired",
  "rejected",
  "due",
  "ended",
  "none",
];

// `totals` has the count of each progress.
export function chart({ unit, bars }, totals) {
  const top = Math.max(...bars.map(({ counts }) => sumOf(counts)));
  const present = (counts) => FROM_THE_FOOT.filter((name) => counts[name]);
  const bar = ({ label, counts }) => {
    const part = (name) => {
      const piece = el(`i.is-${name}`);
      piece.style.height = `${(85 * counts[name]) / top}%`;
      return piece;
    };
    const said = present(counts).map((name) => `${counts[name]} ${uncapitalised(WORDS[name])}`);
    const title = `${label.join(" ").trim()}: ${said.join(", ") || "no trade"}`;
    const pieces = present(counts).toReversed().map(part);
    const column = el(
      "div.column",
      el("small", sumOf(counts) > 0 && number(sumOf(counts))),
      pieces,
    );
    return el(
      "div",
      { title },
      column,
      label.map((line) => el("small", line)),
    );
  };
  const key = (name) =>
    el("span", el(`i.is-${name}`), WORDS[name], " ", el("b", number(totals[name])));
  const ariaLabel = `${counted(sumOf(totals), "trade")} by trade ${unit} and progress`;
  return [
    el("p.legend", present(totals).map(key)),
    el("div.chart", { role: "img", ariaLabel, tabIndex: 0 }, bars.map(bar)),
  ];
}
