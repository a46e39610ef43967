// What a person must do, the most urgent first.

import { addressOf, go } from "../core/address.js";
import { actions, button, el, fill, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { counterpartyOf, may, partyName } from "../core/session.js";
import { counted, joined, number, sumOf } from "../core/words.js";
import { fileButton } from "../parts/download.js";
import { field, options, select } from "../parts/field.js";
import { pages } from "../parts/listing.js";
import { dismissOlder } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import { shareDialog } from "../parts/share.js";
import { KINDS, workRow } from "../parts/work.js";

const sum = (counts, name) => sumOf(counts.map((count) => count[name]));

// An empty list shows nothing about reports that the ledger does not follow.
function unseen(books) {
  const each = books.map(
    ({ regime, sender, sender_name }) => `${regime.toUpperCase()} for ${sender_name ?? sender}`,
  );
  const text = `Missing reports are not listed under ${each.join(" or ")}: the ledger has seen no such report yet.`;
  return each.length > 0 && el("p.faint", text);
}

function tile(kind, counts, query) {
  const isOwn = (one) => one.kind === kind && (!query.party || one.counterparty === query.party);
  const [items, overdue] = ["items", "overdue"].map((name) => sum(counts.filter(isOwn), name));
  const [[title, meaning], isChosen] = [KINDS[kind], query.kind === kind];
  const href = addressOf("todo", { ...query, kind: isChosen ? "" : kind });
  const late = overdue > 0 && el("span.overdue", `${number(overdue)} overdue`);
  const count = el("span.count", el("b", number(items)), " ", late);
  const content = [el("span.title", title), " ", count, " ", el("small", meaning)];
  return el(`a.tile.${items ? "" : "empty"}`, { href, ariaCurrent: isChosen || null }, content);
}

export function todoScreen() {
  const [panel, saving] = [new Panel(), new Panel()];
  const [tiles, showing] = [el("div.tiles"), el("h2")];
  let query = {};
  const onchange = () => go("todo", { ...query, party: party.value });
  const party = field("Counterparty", select({ "": "All" }, { onchange }), { look: "inline" });

  function showCounts(counts) {
    const named = counts.map((count) => [count.counterparty, counterpartyOf(count)]);
    const all = new Map([[query.party, partyName(query.party)], ...named]);
    const parties = [...all].filter(([code]) => code);
    parties.sort((one, other) => one[1].localeCompare(other[1]));
    fill(party.control, options([["", "All"], ...parties]));
    party.value = query.party ?? "";
    const focused = [...tiles.children].indexOf(document.activeElement);
    tiles.replaceChildren(...Object.keys(KINDS).map((kind) => tile(kind, counts, query)));
    tiles.children[focused]?.focus();
  }

  function load() {
    return panel.show(async (isCurrent) => {
      const isFiltered = query.kind || query.party;
      const [answer, unfiltered] = await Promise.all([
        ask("todo", { query }),
        isFiltered && ask("todo", { query: { limit: 0 } }),
      ]);
      if (!isCurrent()) return null;
      showCounts((unfiltered || answer).counts);
      const whole = sum(answer.counts, "items");
      fill(showing, joined(query.kind && KINDS[query.kind][0], counted(whole, "item")));
      const why = isFiltered ? "Nothing fits this choice." : "No trade waits for a person.";
      const status = link(addressOf("status"), "See the status", "button");
      const size = { whole, whereRest: "The export has them all.", isReloaded: true };
      older.hidden = !(query.kind && whole > 0 && may("mend"));
      return [
        whole === 0 && notice("plain", "Nothing to do", why, status),
        whole > 0 && pages(answer.items, (item) => workRow(item, reload), size),
        unseen(answer.not_followed),
      ];
    });
  }

  const reload = () => load().then(() => panel.element.focus({ preventScroll: true }));
  const dismissAll = () => dismissOlder(query.kind, KINDS[query.kind][0], reload);
  const older = button("", "Dismiss older…", dismissAll, { hidden: true });
  const lists = may("issue") && [
    button("", "Download our lists", () => shareDialog({ party: query.party }, load)),
    link(addressOf("agree"), "Take in a list", "button"),
  ];
  const top = heading("To do", "What waits for a person, the most urgent first.", lists);
  const download = fileButton("Export", saving, "todo", () => query);
  const bar = el("div.card-head", showing, actions(party, older, download));
  return {
    content: [top, tiles, bar, saving, panel],
    show(address) {
      query = { kind: address.query.kind, party: address.query.party };
      return load();
    },
  };
}
