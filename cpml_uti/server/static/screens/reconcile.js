// Pairing our trades with theirs.

import { actions, el, folded, form, heading } from "../core/dom.js";
import { Failure, ask, formOf } from "../core/service.js";
import { partyCode, session } from "../core/session.js";
import { leadingTo } from "../parts/advice.js";
import { REPORTS, breakList } from "../parts/breaks.js";
import { GivenFiles, dropZone, isTable, oneFile } from "../parts/drop.js";
import { dayInput, field, input, partyInput, tick } from "../parts/field.js";
import { checkSize } from "../parts/gather.js";
import { Panel } from "../parts/panel.js";
import { TableReading, readWith } from "../parts/table-reading.js";

const LEAD = "Pair your trades with a counterparty's or a broker's, and see where they differ.";
const HELP = {
  reference: "The row's own ID.",
  side: "Buy or sell, if the table has no buyer and seller.",
  counterparty: "The other party, if the table has no buyer and seller.",
  capacity: "Such as 10, for 10 MW.",
  unit_price: "The price per unit.",
  price: "The total value.",
  total_volume: "The volume of the whole trade.",
};

const describe = (fields) =>
  fields.map((one) => ({ ...one, required: false, help: HELP[one.name] }));

function side(title, hint, changed, reading) {
  const columns = new TableReading(changed, reading);
  const list = new GivenFiles((before) => {
    const [old, now] = [before, list.files].map((files) => files.find(isTable));
    changed();
    setUp.hidden = !now;
    if (old !== now) loading = columns.load(now, "recap", { describe });
  });
  const setUp = folded(`${title}: columns`, columns);
  setUp.hidden = true;
  let loading = null;
  const zone = dropZone("Drop files here", hint, (more) => list.add(more));
  const group = { role: "group", ariaLabel: title };
  return {
    element: el("div.side.stack", group, el("h2", title), zone, list),
    list,
    setUp,
    columns,
    loaded: () => loading,
    chosen: () => columns.chosen().map((text) => `${title} · ${text}`),
  };
}

export function reconcileScreen() {
  const changed = () => result.clear();
  const whoseSide = () => partyCode(party.value);
  const ours = side("Ours", "Your documents, REMIT files or spreadsheets", changed, {
    side: "our",
    whoseSide,
    again: submit,
  });
  const theirs = side("Theirs", "The counterparty's or the broker's", changed, {
    side: "their",
    again: submit,
    party: () => broker.value,
    whoseSide,
  });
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
  const aboutEarlier =
    "Yesterday's XLSX or CSV report. It keeps each break's age, owner and comment.";
  const earlier = oneFile("Drop the earlier report here, if any", aboutEarlier, changed);
  const useLedger = field("Take our UTIs from the ledger", tick({ checked: session.has_ledger }));
  // Advice on dates and numbers is for their table, if they have one.
  const steps = { ...ours.columns.steps, ...theirs.columns.steps };
  for (const name of ["sheet", "encoding", "date_order", "decimal_mark"])
    steps[name] = (advice, record) =>
      (record.ours && !record.theirs ? ours : theirs).columns.steps[name](advice);
  const result = new Panel({ ...steps, party: leadingTo(party, "Fill in “Whose side”") });

  async function reconcile() {
    if (ours.list.files.length === 0 || theirs.list.files.length === 0)
      throw Failure.of("Add at least one file to each side.");
    const previous = [earlier.file()].filter(Boolean);
    const body = formOf({ ours: ours.list.files, theirs: theirs.list.files, previous });
    checkSize(body);
    const query = {
      date: date.value,
      broker: broker.value,
      party: partyCode(party.value),
      use_ledger: Boolean(useLedger.value),
      ...ours.columns.query(),
      ...theirs.columns.query(),
      report: Object.keys(REPORTS),
    };
    const remark = readWith(
      filters.map(({ label, value }) => value && `${label}: ${value}`),
      previous.map(({ name }) => `Earlier report: ${name}`),
      useLedger.value && "Our UTIs from the ledger",
      ours.chosen(),
      theirs.chosen(),
    );
    return breakList(await ask("reconcile", { query, body }), result.steps, remark);
  }

  async function submit() {
    await Promise.all([ours.loaded(), theirs.loaded()]);
    if (ours.columns.markUnanswered() || theirs.columns.markUnanswered()) return;
    result.show(reconcile, { takeFocus: true });
  }

  const more = folded("Options", el("div.grid", filters), session.has_ledger && useLedger);
  more.oninput = changed;
  const group = { role: "group", ariaLabel: "Earlier report" };
  const before = el("div.side.stack.slim", group, earlier.parts);
  const controls = [el("div.grid.two", ours, theirs), before, ours.setUp, theirs.setUp, more];
  const frame = form("card.stack", submit, controls, actions(el("button.primary", "Reconcile")));
  return { content: [heading("Reconcile", LEAD), frame, result] };
}
