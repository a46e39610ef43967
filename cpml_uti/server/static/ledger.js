// Searching the ledger.

import { Result, button, counted, el, notice, onSubmit, terms, title } from "./elements.js";
import { identifier } from "./records.js";
import { ask } from "./service.js";

const FILTERS = ["party", "since", "until", "clones"];
const FACTS = ["scheme", "book", "sender", "buyer", "seller", "trade_date", "document_id", "trade_id"];

function history(events) {
  const row = (event) => {
    const source = [event.channel, event.document_id, event.version && `version ${event.version}`];
    const cells = [
      event.time.slice(0, 19).replace("T", " "),
      title(event.happened),
      el("code", {}, event.uti),
      [...source, event.detail, `by ${event.account}`].filter(Boolean).join(", "),
    ];
    return el("tr", {}, cells.map((cell) => el("td", {}, cell)));
  };
  const heads = ["Time (UTC)", "Event", "UTI after it", "Input"].map((text) => el("th", {}, text));
  const head = el("thead", {}, el("tr", {}, heads));
  return el("table", { ariaLabel: "History" }, head, el("tbody", {}, events.map(row)));
}

function item(trade, open) {
  const known = FACTS.filter((name) => trade[name]).map((name) => [name, trade[name]]);
  const wide = { former_utis: trade.former_utis.join(" "), hashed_text: trade.key_data };
  const gist = [trade.trade_date, `seller ${trade.seller ?? "unknown"}`].filter(Boolean).join(" · ");
  return el(
    "li.record", {},
    el(
      "div.head", {},
      el(`span.badge.${trade.usage === "Live" ? "info" : "plain"}`, {}, trade.usage),
      trade.settled && el("span.badge.good", {}, "Settled"),
      trade.cancelled && el("span.badge.error", {}, "Cancelled"),
      el("span.name", {}, trade.document_id ?? trade.trade_id),
      identifier(trade.uti, trade.running_number),
    ),
    trade.history
      ? [terms(Object.fromEntries(known), wide), history(trade.history)]
      : el("p.gist", {}, gist, button("button.small", "History", () => open(trade.uti))),
  );
}

export function start(section) {
  const form = section.querySelector("form");
  const inputs = form.elements;
  const result = new Result(section);
  const wanted = () => inputs.text.value.trim();
  const showFilters = () => (form.querySelector("fieldset").disabled = wanted() !== "");

  async function find() {
    const query = FILTERS.map((name) => [name, inputs[name].value.trim()]);
    try {
      return await (wanted() ? ask(`v1/ledger/${encodeURIComponent(wanted())}`) : ask("v1/ledger", { query }));
    } catch (failure) {
      if (failure.status === 404) return { trades: [] };
      throw failure;
    }
  }

  async function search() {
    const { trades, more } = await find();
    if (trades.length === 0) return [notice("plain", "No trade found", "A preview leaves nothing here.")];
    const heading = (more ? "The oldest " : "") + counted(trades.length, "trade");
    return [
      notice(more ? "warning" : "plain", heading, more && "There are more. Narrow the search."),
      el("ul.card", {}, trades.map((trade) => item(trade, open))),
    ];
  }

  function open(uti) {
    inputs.text.value = uti;
    showFilters();
    result.show(search);
  }

  inputs.text.addEventListener("input", showFilters);
  onSubmit(form, () => result.show(search));
}
