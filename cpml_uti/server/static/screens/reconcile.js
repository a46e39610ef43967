// Pairing our trades with theirs.

import { actions, el, fill, form, heading } from "../core/dom.js";
import { Failure, ask } from "../core/service.js";
import { partyCode, session } from "../core/session.js";
import { REPORT_FORMATS, breakList } from "../parts/breaks.js";
import { columnChooser, columnStep, readWith, surveyOf } from "../parts/columns.js";
import { added, checkSize, dropZone, fileList, isTable } from "../parts/drop.js";
import {
  dayInput,
  field,
  inLabelsOf,
  input,
  partyInput,
  reveal,
  select,
  tick,
} from "../parts/field.js";
import { findingList } from "../parts/findings.js";
import { Panel } from "../parts/panel.js";
import { tableOptions } from "../parts/table-options.js";

const HELP = {
  reference: "The row's own ID.",
  side: "Buy or sell, if the table has no buyer and seller.",
  counterparty: "The other party, if the table has no buyer and seller.",
  capacity: "Such as 10, for 10 MW.",
  unit_price: "The price per unit.",
  price: "The total value.",
  total_volume: "The volume of the whole trade.",
};

// `changed` learns whether a spreadsheet came or went, after which no earlier option may apply unseen.
function side(title, hint, options, changed) {
  const self = { files: [], chooser: null, sheets: [] };
  const [list, columns] = [el("div"), new Panel(options.steps)];
  const layouts = [["", "None"], ...session.layouts.map((name) => [name, name])];
  const layout = field(
    `${title}: layout`,
    select(layouts, { onchange: () => changed(false) }),
    "How to read this firm's table. The administrator sets layouts up.",
  );
  layout.element.hidden = true;

  function show(files) {
    const tables = (all) => all.filter(isTable);
    const hasOtherTables =
      tables(files).length !== tables(self.files).length ||
      tables(files).some((file) => !self.files.includes(file));
    self.files = files;
    fill(
      list,
      fileList(files, (file) => show(self.files.filter((one) => one !== file))),
    );
    if (hasOtherTables) layout.value = "";
    changed(hasOtherTables);
  }

  const setUp = el(
    "details.set-up",
    { hidden: true },
    el("summary", {}, `${title}: columns`),
    el(
      "div.stack",
      {},
      layouts.length > 1 && el("p.faint", {}, "With a layout, choose only what differs from it."),
      columns.element,
    ),
  );
  return Object.assign(self, {
    element: el(
      "div.side.stack",
      { role: "group", ariaLabel: title },
      el("h2", {}, title),
      dropZone("Drop files here", hint, (more) => show(added(self.files, more))),
      list,
      layout.element,
    ),
    setUp,
    layout,
    chosen: () =>
      [layout.value && `Layout: ${layout.value}`, ...(self.chooser?.chosen() ?? [])]
        .filter(Boolean)
        .map((text) => `${title} · ${text}`),
    survey() {
      const file = self.files.find(isTable);
      Object.assign(self, { chooser: null, sheets: [] });
      setUp.hidden = !file;
      layout.element.hidden = !file || layouts.length < 2;
      return file
        ? columns.show(async (isCurrent) => {
            const answer = await surveyOf(file, "recap", options.query());
            if (!isCurrent()) return null;
            self.sheets = answer.sheets;
            if (answer.findings.length > 0)
              return findingList(answer.findings, { steps: options.steps });
            self.chooser = columnChooser(
              session.recap_fields.map((name) => ({ name, help: HELP[name] })),
              answer,
              () => changed(false),
            );
            return self.chooser.element;
          })
        : columns.clear();
    },
  });
}

function layoutStep({ layout }) {
  return () =>
    session.layouts.length > 0
      ? { words: "Choose the layout", act: () => layout.control.focus(), ends: true }
      : { words: "Or ask the administrator to set up a layout for this table.", alone: true };
}

export function reconcileScreen() {
  let previous = null;
  const options = tableOptions((hasOtherHeaders) => (hasOtherHeaders ? survey() : result.clear()));
  const ours = side("Ours", "Your documents, REMIT files or spreadsheets", options, changed);
  const theirs = side("Theirs", "The counterparty's or the broker's", options, changed);
  const fields = {
    date: field("Trade date", dayInput(), "Only this day's trades.", { isOptional: true }),
    broker: field("Broker", input(), "Only this broker's trades, by its code.", {
      isOptional: true,
    }),
    party: field("Whose side", partyInput(), "If a table says only buy or sell: whose.", {
      isOptional: true,
    }),
  };
  const onchange = ({ target }) => (previous = target.files[0]);
  const earlier = field(
    "Earlier report",
    el("input", { type: "file", onchange }),
    "It keeps each break's age, owner and comment.",
    { isOptional: true },
  );
  const useLedger = field("Take our UTIs from the ledger", tick());
  const steps = {
    ...options.steps,
    our_column: columnStep(() => ours.chooser),
    their_column: columnStep(() => theirs.chooser),
    our_layout: layoutStep(ours),
    their_layout: layoutStep(theirs),
    party: () => ({ words: "Fill in “Whose side”", act: () => reveal(fields.party.control) }),
  };
  const result = new Panel(steps);

  async function survey() {
    result.clear();
    await Promise.all([ours.survey(), theirs.survey()]);
    options.offerSheets([...new Set([...ours.sheets, ...theirs.sheets])]);
  }

  function changed(hasOtherTables) {
    result.clear();
    if (!hasOtherTables) return;
    options.reset();
    survey();
  }

  async function reconcile() {
    if (ours.files.length === 0 || theirs.files.length === 0)
      throw Failure.of("Add at least one file to each side.");
    const named = [
      ["ours", ours.files],
      ["theirs", theirs.files],
      ["previous", previous ? [previous] : []],
    ];
    const body = new FormData();
    for (const [name, files] of named) for (const file of files) body.append(name, file, file.name);
    checkSize([...body.values()]);
    const query = {
      ...options.query(),
      date: fields.date.value,
      broker: fields.broker.value,
      party: partyCode(fields.party.value),
      use_ledger: useLedger.value,
      our_column: ours.chooser?.columns(),
      their_column: theirs.chooser?.columns(),
      our_layout: ours.layout.value,
      their_layout: theirs.layout.value,
      report: REPORT_FORMATS,
    };
    const stated = Object.values(fields)
      .filter((one) => one.value)
      .map((one) => `${one.label}: ${one.value}`);
    const more = [
      previous && `Earlier report: ${previous.name}`,
      useLedger.value && "Our UTIs from the ledger",
    ].filter(Boolean);
    const remark = readWith([
      ...stated,
      ...more,
      ...options.chosen(),
      ...ours.chosen(),
      ...theirs.chosen(),
    ]);
    return breakList(
      await ask("v1/reconcile", { query, body }).catch(inLabelsOf(fields)),
      steps,
      remark,
    );
  }

  const grid = el(
    "div.grid",
    {},
    [...Object.values(fields), earlier].map((one) => one.element),
  );
  const more = el(
    "details.set-up",
    { oninput: () => result.clear() },
    el("summary", {}, "Options"),
    el("div.stack", {}, grid, options.element, session.has_ledger && useLedger.element),
  );
  const frame = form(
    "card.stack",
    () => result.show(reconcile, { takeFocus: true }),
    el("div.grid.two", {}, ours.element, theirs.element),
    ours.setUp,
    theirs.setUp,
    more,
    actions(el("button.primary", {}, "Reconcile")),
  );
  const lead = "Pair your trades with a counterparty's or a broker's, and see where they differ.";
  return { element: el("section.stack", {}, heading("Reconcile", lead), frame, result.element) };
}
