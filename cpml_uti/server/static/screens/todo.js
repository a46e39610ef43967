// What a person must do, the most urgent first.

import { addressOf, go } from "../core/address.js";
import { actions, badge, button, el, fill, heading, link, notice } from "../core/dom.js";
import { ask } from "../core/service.js";
import { may, partyName } from "../core/session.js";
import { counted, joined, moment, number } from "../core/words.js";
import { tableButton } from "../parts/download.js";
import { field, select } from "../parts/field.js";
import { pages } from "../parts/listing.js";
import { recordWithdrawn, setUti, tradeName } from "../parts/mending.js";
import { Panel } from "../parts/panel.js";
import { shareDialog } from "../parts/share.js";
import { aboveEachOther } from "../parts/values.js";

const KINDS = {
  correct: ["Correct", "A report has a wrong UTI"],
  send: ["Send", "They wait for our UTI"],
  chase: ["Chase", "We wait for their UTI"],
  resolve: ["Resolve", "They have another UTI"],
  agree: ["Agree", "Not yet compared"],
};

// The page's button for an action of the service's: the role that it needs, its label, and what it does.
function offer({ command, arguments: given }, item, all, reload) {
  if (command === "share") {
    const days = all
      .filter((one) => one.counterparty === item.counterparty)
      .flatMap((one) => one.actions)
      .map((one) => one.arguments.since);
    const since = days.filter(Boolean).sort()[0];
    return ["issue", "Download our list", () => shareDialog({ ...given, since }, reload)];
  }
  if (command === "agree")
    return ["issue", "Take in their list", () => go("agree", { party: given.party })];
  if (command === "ledger set")
    return [
      "mend",
      given.uti ? "Accept their UTI" : "Set the UTI",
      () => setUti(item, given.uti, reload),
    ];
  if (command === "ledger withdrawn")
    return ["mend", "Record as withdrawn", () => recordWithdrawn(item, given.uti, reload)];
  return ["issue", "Add the report", () => go("files")];
}

function utis({ kind, uti, former_uti, their_uti }) {
  if (kind === "resolve") return aboveEachOther(["Ours", uti], ["Theirs", their_uti]);
  if (kind === "correct" && former_uti && former_uti !== uti)
    return aboveEachOther(["Old", former_uti], ["New", uti]);
  return uti && el("p", {}, el("code", {}, uti));
}

function itemRow(item, all, reload) {
  const offers = item.actions.map((action) => [action.text, ...offer(action, item, all, reload)]);
  const allowed = offers.filter(([, role]) => may(role));
  const due = item.overdue
    ? el("span.overdue", {}, "Overdue", item.due && el("small.under", {}, moment(item.due)))
    : item.due && el("span", {}, "Due", el("small.under", {}, moment(item.due)));
  return el(
    "li.task",
    {},
    el("div.kind", {}, badge(item.overdue ? "error" : "plain", KINDS[item.kind][0]), due),
    el(
      "div.about",
      {},
      el(
        "p",
        {},
        link(addressOf(`trades/${item.number}`), tradeName(item), "strong"),
        " ",
        el(
          "span.faint",
          {},
          joined(item.counterparty && partyName(item.counterparty), item.trade_date),
        ),
      ),
      utis(item),
      offers[0] &&
        (item.kind === "correct" || allowed.length === 0) &&
        el(
          "p.faint",
          {},
          `${offers[0][0].replace(`under ${item.former_uti}`, "under the old UTI")}.`,
        ),
    ),
    actions(allowed.map(([title, , label, act]) => button("small", label, act, { title }))),
  );
}

function tile(kind, counts, query) {
  const own = counts.filter((count) => count.kind === kind);
  const [items, overdue] = ["items", "overdue"].map((name) =>
    own.reduce((sum, count) => sum + count[name], 0),
  );
  const isChosen = query.kind === kind;
  return el(
    `a.tile.${items ? "" : "empty"}`,
    {
      href: addressOf("todo", { ...query, kind: isChosen ? "" : kind }),
      ariaCurrent: isChosen ? "true" : null,
    },
    el("span.title", {}, KINDS[kind][0]),
    " ",
    el(
      "span.count",
      {},
      el("b", {}, number(items)),
      " ",
      overdue > 0 && el("span.overdue", {}, `${number(overdue)} overdue`),
    ),
    " ",
    el("small", {}, KINDS[kind][1]),
  );
}

export function todoScreen() {
  const [panel, saving] = [new Panel(), new Panel()];
  const tiles = el("div.tiles");
  let query = {};
  const party = field(
    "Counterparty",
    select([["", "All"]], { onchange: () => go("todo", { ...query, party: party.value }) }),
    null,
    { look: "inline" },
  );
  const showing = el("h2");

  function load() {
    return panel.show(async (isCurrent) => {
      const isFiltered = query.kind || query.party;
      const [answer, whole] = await Promise.all([
        ask("v1/todo", { query }),
        isFiltered && ask("v1/todo", { query: { limit: 0 } }),
      ]);
      if (!isCurrent()) return null;
      const counts = (whole || answer).counts;
      const codes = [
        ...new Set([query.party, ...counts.map((count) => count.counterparty)].filter(Boolean)),
      ];
      fill(
        party.control,
        new Option("All", ""),
        codes
          .map((code) => new Option(partyName(code), code))
          .sort((one, other) => one.text.localeCompare(other.text)),
      );
      party.value = query.party ?? "";
      const focused = [...tiles.children].indexOf(document.activeElement);
      fill(
        tiles,
        Object.keys(KINDS).map((kind) =>
          tile(
            kind,
            counts.filter((count) => !query.party || count.counterparty === query.party),
            query,
          ),
        ),
      );
      tiles.children[focused]?.focus();
      const all = answer.counts.reduce((sum, count) => sum + count.items, 0);
      fill(showing, joined(query.kind && KINDS[query.kind][0], counted(all, "item")));
      if (all === 0)
        return notice(
          "good",
          "Nothing to do",
          isFiltered ? "Nothing fits this choice." : "No trade waits for a person.",
        );
      const reload = () => load().then(() => panel.element.focus({ preventScroll: true }));
      return pages(answer.items, (item) => itemRow(item, answer.items, reload), {
        whole: all,
        whereRest: "The export has them all.",
      });
    });
  }

  const top = heading(
    "To do",
    "What waits for a person, the most urgent first.",
    may("issue") &&
      button("", "Download our lists", () => shareDialog({ party: query.party }, load)),
    may("issue") && link(addressOf("agree"), "Take in a list", "button"),
  );
  const download = tableButton("Export", saving, "v1/todo", () => ({ query }));
  return {
    element: el(
      "section.stack",
      {},
      top,
      tiles,
      el("div.card-head", {}, showing, actions(party.element, download)),
      saving.element,
      panel.element,
    ),
    show(address) {
      query = { kind: address.query.kind, party: address.query.party };
      return load();
    },
  };
}
