// No UTI takes the place of another until a person has seen both.

import { el } from "../core/dom.js";
import { counted, number } from "../core/words.js";
import { confirmed } from "./dialog.js";
import { oldAndNew } from "./values.js";

const MOST_SHOWN = 50;

// `count` is how many there are, if `records` are only the first. With none, nothing is asked.
export async function confirmReplacing(records, nameOf, count = records.length) {
  const item = (one) => el("li", el("b", nameOf(one)), oldAndNew(one.former_uti, one.uti));
  const shown = records.slice(0, MOST_SHOWN);
  const content = [
    el("p.lead", "Any report that was made under an old UTI must then be corrected."),
    el("ul.rows", shown.map(item)),
    count > shown.length && el("p", `And ${number(count - shown.length)} more.`),
  ];
  const what = count === 1 ? "the UTI" : counted(count, "UTI");
  return count === 0 || confirmed(`Replace ${what}?`, content, `Replace ${what}`);
}
