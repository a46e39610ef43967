// What a column's own words mean, such as K for buy, or "DE Base" for a product, a market and a load.

import { el, fill, table } from "../core/dom.js";
import { partyCode } from "../core/session.js";
import { inSentence, label, quoted } from "../core/words.js";
import { input, partyInput } from "./field.js";

const SUGGESTED = {
  __proto__: null,
  side: ["buy", "sell"],
  product: ["Power", "Gas"],
  load_type: ["Base", "Peak", "Off-peak"],
  status: ["sent", "accepted", "rejected", "paired", "unpaired"],
  regime: ["emir", "remit"],
  usage: ["Live", "Test"],
  currency: [],
  market: [],
  delivery_point: [],
  capacity_unit: [],
  price_unit: [],
};
const WITH_A_PRODUCT = ["market", "load_type", "delivery_point"];

const keyOf = (word) => word.toLowerCase().split(/\s+/).join(" ");

// `known` are the words of the layout to begin with. Those that this file lacks are kept.
export function wordList({ name, kind, choices = [] }, fields, known = {}, changed) {
  const isProduct = name === "product" || name === "commodity";
  const others = fields.filter((one) => isProduct && WITH_A_PRODUCT.includes(one.name));
  const meant = [{ name, kind, choices }, ...others];
  const byField = (meaning) => (typeof meaning === "object" ? { ...meaning } : { [name]: meaning });
  const meanings = new Map(
    Object.entries(known).map(([word, meaning]) => [keyOf(word), [word, byField(meaning)]]),
  );
  const place = el("div");
  const element = el("details.own-words", el("summary", `Words of ${inSentence(name)}`), place);

  function cell(word, one) {
    if (!meanings.has(keyOf(word))) meanings.set(keyOf(word), [word, {}]);
    const [, values] = meanings.get(keyOf(word));
    const oninput = () => {
      const text = one.kind === "party" ? partyCode(control.value) : control.value.trim();
      if (text) values[one.name] = text;
      else delete values[one.name];
      changed();
    };
    const ariaLabel = `${label(one.name)} for ${quoted(word)}`;
    const properties = { ariaLabel, value: values[one.name] ?? "", oninput };
    const suggested = (SUGGESTED[one.name] ?? one.choices).map((text) => [text, ""]);
    const control = one.kind === "party" ? partyInput(properties) : input(properties, suggested);
    return [control, control.suggestions];
  }

  return {
    element,
    offer(words) {
      element.hidden = !(words.length > 0 && (kind === "party" || choices[0] || SUGGESTED[name]));
      const headers = ["In the file", ...meant.map((one) => label(one.name))];
      const rows = element.hidden ? [] : words.map((it) => [it, ...meant.map((f) => cell(it, f))]);
      const hint = el("p.faint", "Fill in only those that are not understood as they stand.");
      fill(place, hint, table("sides", `Words of ${inSentence(name)}`, headers, rows));
    },
    all() {
      const filled = [...meanings.values()].filter(([, values]) => Object.keys(values).length > 0);
      const short = (values) => (String(Object.keys(values)) === name ? values[name] : values);
      return Object.fromEntries(filled.map(([word, values]) => [word, short(values)]));
    },
  };
}
