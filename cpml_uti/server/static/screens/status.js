// How far a month's trades have come. The figures and the verdict are the service's.

import { addressOf, go } from "../core/address.js";
import {
  badge,
  button,
  card,
  code,
  el,
  fill,
  form,
  heading,
  link,
  notice,
  table,
} from "../core/dom.js";
import { ask } from "../core/service.js";
import { counterpartyOf, partyName, session } from "../core/session.js";
import { counted, inSentence, joined, number, plain, quoted, sumOf } from "../core/words.js";
import { chart } from "../parts/chart.js";
import { fileButton } from "../parts/download.js";
import { field, input, options, select } from "../parts/field.js";
import { pages } from "../parts/listing.js";
import { Panel } from "../parts/panel.js";
import { KINDS } from "../parts/work.js";

const LEAD = "Whether each trade was agreed, reported in time, accepted and paired.";
// Each step, its title, and the figure that counts the trades that need it.
const STEPS = [
  ["agreed", "Agreed", "to_agree"],
  ["in_time", "Sent in time", "to_report"],
  ["accepted", "Accepted", "to_report"],
  ["paired", "Paired", "to_pair"],
];

function monthFrom(month, steps) {
  const [year, count] = month.split("-").map(Number);
  return new Date(Date.UTC(year, count - 1 + steps)).toISOString().slice(0, 7);
}

function tile(total, [step, title, outOf]) {
  const [part, whole] = [total[step], total[outOf]];
  const count = whole ? [el("b", number(part)), ` of ${number(whole)}`] : "Nothing to show";
  const filled = el("i");
  filled.style.width = `${whole && (100 * part) / whole}%`;
  const tone = !whole ? "plain" : part < whole ? "warning" : "good";
  return el(
    `div.tile.share.${tone}`,
    el("span.title", title),
    el("span.count", count),
    el("i", filled),
  );
}

function byCounterparty({ counterparties }) {
  const share = (its, [step, , outOf]) =>
    its[outOf]
      ? [
          el(`span.${its[step] < its[outOf] ? "short" : ""}`, number(its[step])),
          el("small", ` of ${number(its[outOf])}`),
        ]
      : el("small", "–");
  const row = (its) => [
    [
      counterpartyOf(its) ?? "Not known",
      " ",
      el("small", its.regime?.toUpperCase() ?? "No regime"),
    ],
    number(its.trades),
    ...STEPS.map((step) => share(its, step)),
  ];
  const headers = ["Counterparty", "Trades", ...STEPS.map(([, title]) => title)];
  return table("figures.stacked", "By counterparty", headers, counterparties.map(row));
}

function latestReceipts({ sender, sender_name, latest_receipts }) {
  const dated = Object.entries(latest_receipts).filter(([, time]) => time);
  const each = dated.map(([kind, time]) => `${inSentence(kind)} of ${time.slice(0, 10)}`);
  return el(
    "p.faint",
    `Latest receipts for ${sender_name ?? sender}: ${each.join(", ") || "none"}.`,
  );
}

function exception(one) {
  const { kind, name, uti, trade_date, age_days, cause, dismissal } = one;
  const title = dismissal ? "Dismissed" : (KINDS[kind]?.[0] ?? "Late");
  const address = one.number ? addressOf(`trades/${one.number}`) : addressOf("todo", { kind });
  const gist = el("span.faint", joined(counterpartyOf(one), trade_date));
  const { time, by, reason } = dismissal ?? {};
  return el(
    "li.task",
    el(
      "div.kind",
      badge(dismissal ? "plain" : "warning", title),
      `${counted(age_days, "day")} old`,
    ),
    el(
      "div.about",
      el("p", link(address, name, "strong"), " ", gist),
      el("p.why", plain(cause)),
      uti && el("p", code(uti)),
      dismissal && el("p.faint", `Dismissed on ${time.slice(0, 10)} by ${by}: ${quoted(reason)}`),
    ),
  );
}

function report({ headline, is_well, summary, chart: days, exceptions }) {
  const { total, gaps, evidence, progress } = summary;
  const whole = sumOf(summary.exceptions);
  const ended =
    total.ended > 0 && `${number(total.ended)} of them ended: void, cancelled or withdrawn.`;
  const unseen = [ended, ...gaps].map((line) => line && el("p", line));
  const verdict = notice(
    is_well ? "good" : total.trades + whole ? "warning" : "plain",
    headline,
    unseen,
  );
  const size = { whole, whereRest: "The report has them all.", isReloaded: true };
  const titled = (title, ...content) => card(title, el("h2", title), content);
  return [
    verdict,
    total.trades > 0 && [
      el(
        "div.tiles",
        STEPS.map((step) => tile(total, step)),
      ),
      titled(`Progress by trade ${days.unit}`, chart(days, progress), evidence.map(latestReceipts)),
      titled("By counterparty", byCounterparty(summary)),
    ],
    whole > 0 && [el("h2", `Exceptions · ${number(whole)}`), pages(exceptions, exception, size)],
  ];
}

export function statusScreen() {
  const [panel, saving] = [new Panel(), new Panel()];
  let query = {};
  const choose = (more) => go("status", { ...query, ...more });
  const chooser = (name, label) =>
    field(label, select({}, { name, onchange: ({ target }) => choose({ [name]: target.value }) }));
  const month = field("Month", input({ name: "month", type: "month", placeholder: "YYYY-MM" }));
  month.control.onchange = () =>
    /^2\d{3}-\d\d$/.test(month.value) && choose({ month: month.value });
  const [party, sender] = [chooser("party", "Counterparty"), chooser("sender", "Reporting for")];
  const turn = (label, steps) =>
    button("", label, () => choose({ month: monthFrom(query.month, steps) }));

  function offer({ control, element }, codes) {
    const listed = [...new Set([...codes, query[control.name]])].filter(Boolean);
    fill(control, options([["", "All"], ...listed.map((its) => [its, partyName(its)])]));
    control.value = query[control.name] ?? "";
    element.hidden = listed.length < 2 && !control.value;
  }

  function show(address) {
    const { party: its, sender: ours, month: chosen = "" } = address.query;
    const shown = /^\d{4}-\d\d$/.test(chosen) ? chosen : new Date().toISOString().slice(0, 7);
    query = { month: (month.value = shown), party: its, sender: ours };
    offer(
      party,
      session.parties.map(({ code }) => code),
    );
    offer(sender, session.senders);
    saving.clear();
    return panel.show(async () => report(await ask("status", { query })));
  }

  const downloads = [
    fileButton("Download the report", saving, "status", () => query, {
      format: "html",
      look: "primary",
    }),
    fileButton("Download the records", saving, "status", () => query),
  ];
  const turns = el("div.actions", turn("Month before", -1), turn("Month after", 1));
  const frame = form("month", () => choose({ month: month.value }), month, turns, party, sender);
  return { content: [heading("Status", LEAD, downloads), frame, saving, panel], show };
}
