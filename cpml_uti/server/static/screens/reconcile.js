// Pairing our trades with theirs.

import { actions, el, folded, form, heading } from "../core/dom.js";
import { Failure, ask, formOf } from "../core/service.js";
import { partyCode, session } from "../core/session.js";
import { leadingTo } from "../parts/advice.js";
import { REPORTS, breakList } from "../parts/breaks.js";
import { columnChooser, readWith } from "../parts/columns.js";
import { GivenFiles, checkSize, dropZone, isTable } from "../parts/drop.js";
import { dayInput, field, input, partyInput, select, tick } from "../parts/field.js";
import { Panel } from "../parts/panel.js";
import { tableOptions } from "../parts/table-options.js";

const LEAD = "Pair your trades with a counterparty's or a broker's, and see where they differ.";
const NO_LAYOUT = {
  words: "Or ask the administrator to set up a layout for this table.",
  alone: true,
};
const HELP = {
  reference: "The row's own ID.",
  side: "Buy or sell, if the table has no buyer and seller.",
  counterparty: "The other party, if the table has no buyer and seller.",
  capacity: "Such as 10, for 10 MW.",
  unit_price: "The price per unit.",
  price: "The total value.",
  total_volume: "The volume of the whole trade.",
};

// When a spreadsheet comes or goes, it calls `tablesChanged`, so that no earlier option applies unseen.
function side(title, hint, options, changed, tablesChanged) {
  const hasLayouts = session.layouts.length > 0;
  const layouts = [["", "None"], ...session.layouts.map((name) => [name, name])];
  const layout = field(`${title}: layout`, select(layouts, { onchange: changed }), {
    help: "How to read this firm's table. The administrator sets layouts up.",
  });
  const list = new GivenFiles((before) => {
    const [old, now] = [before, list.files].map((files) => files.filter(isTable));
    if (old.length === now.length && now.every((file) => old.includes(file))) return changed();
    layout.value = "";
    tablesChanged();
  });
  const columns = columnChooser(options, changed);
  const remark = hasLayouts && el("p.faint", "With a layout, choose only what differs from it.");
  const setUp = folded(`${title}: columns`, remark, columns);
  const zone = dropZone("Drop files here", hint, (more) => list.add(more));
  const group = { role: "group", ariaLabel: title };
  return {
    element: el("div.side.stack", group, el("h2", title), zone, list, layout),
    list,
    setUp,
    layout,
    columns,
    layoutStep: hasLayouts ? leadingTo(layout, "Choose the layout") : () => NO_LAYOUT,
    chosen() {
      const texts = [layout.value && `Layout: ${layout.value}`, ...columns.chosen()];
      return texts.map((text) => text && `${title} · ${text}`);
    },
    reread() {
      const file = list.files.find(isTable);
      setUp.hidden = !file;
      layout.element.hidden = !file || !hasLayouts;
      const fields = session.recap_fields.map((name) => ({ name, help: HELP[name] }));
      columns.load(file, "recap", fields);
    },
  };
}

export function reconcileScreen() {
  const changed = () => result.clear();
  const options = tableOptions(reread, changed);
  const [ours, theirs] = [
    ["Ours", "Your documents, REMIT files or spreadsheets"],
    ["Theirs", "The counterparty's or the broker's"],
  ].map(([title, hint]) => side(title, hint, options, changed, () => (options.reset(), reread())));
  const optional = (label, control, help) => field(label, control, { help, isOptional: true });
  const filters = [
    optional("Trade date", dayInput({ name: "date" }), "Only this day's trades."),
    optional("Broker", input({ name: "broker" }), "Only this broker's trades, by its code."),
    optional(
      "Whose side",
      partyInput({ name: "party" }),
      "If a table says only buy or sell: whose.",
    ),
  ];
  const [date, broker, party] = filters;
  const aboutEarlier = "It keeps each break's age, owner and comment.";
  const earlier = optional("Earlier report", el("input", { type: "file" }), aboutEarlier);
  const useLedger = field("Take our UTIs from the ledger", tick({ checked: session.has_ledger }));
  const result = new Panel({
    ...options.steps,
    our_column: ours.columns.step,
    their_column: theirs.columns.step,
    our_layout: ours.layoutStep,
    their_layout: theirs.layoutStep,
    party: leadingTo(party, "Fill in “Whose side”", { ends: false }),
  });

  function reread() {
    result.clear();
    ours.reread();
    theirs.reread();
  }

  async function reconcile() {
    if (ours.list.files.length === 0 || theirs.list.files.length === 0)
      throw Failure.of("Add at least one file to each side.");
    const previous = [...earlier.control.files];
    const body = formOf({ ours: ours.list.files, theirs: theirs.list.files, previous });
    checkSize(body);
    const query = {
      ...options.query(),
      date: date.value,
      broker: broker.value,
      party: partyCode(party.value),
      use_ledger: Boolean(useLedger.value),
      our_column: ours.columns.columns(),
      their_column: theirs.columns.columns(),
      our_layout: ours.layout.value,
      their_layout: theirs.layout.value,
      report: Object.keys(REPORTS),
    };
    const remark = readWith(
      filters.map(({ label, value }) => value && `${label}: ${value}`),
      previous.map(({ name }) => `Earlier report: ${name}`),
      useLedger.value && "Our UTIs from the ledger",
      [options, ours, theirs].flatMap((one) => one.chosen()),
    );
    return breakList(await ask("reconcile", { query, body }), result.steps, remark);
  }

  const grid = el("div.grid", filters, earlier);
  const more = folded("Options", grid, options, session.has_ledger && useLedger);
  more.oninput = changed;
  const controls = [el("div.grid.two", ours, theirs), ours.setUp, theirs.setUp, more];
  const submit = () => result.show(reconcile, { takeFocus: true });
  const frame = form("card.stack", submit, controls, actions(el("button.primary", "Reconcile")));
  reread();
  return { content: [heading("Reconcile", LEAD), frame, result] };
}
