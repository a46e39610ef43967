// A trade's steps from its UTI to the repository. Only what the ledger has evidence of is done.

import { el } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { joined } from "../core/words.js";

const AGREEMENT = {
  agreed: ["good", "Agreed"],
  disputed: ["error", "Disputed"],
  shared: ["plain", "Shared, not agreed yet"],
};
// By progress: the tone and the words of sending, of acceptance, and under EMIR of pairing.
const [SENT, ACCEPTED] = [
  ["good", "Reported"],
  ["good", "Accepted"],
];
const [NO_RECEIPT, NO_PAIRING] = [
  ["plain", "No receipt yet"],
  ["plain", "Not paired yet"],
];
const REPORTING = {
  due: [["warning", "Report due"], NO_RECEIPT, NO_PAIRING],
  sent: [SENT, NO_RECEIPT, NO_PAIRING],
  said: [["plain", "Said to be reported"], NO_RECEIPT, NO_PAIRING],
  rejected: [["plain", "Reported"], ["error", "Rejected"], NO_PAIRING],
  accepted: [SENT, ACCEPTED, NO_PAIRING],
  unpaired: [SENT, ACCEPTED, ["error", "Unpaired"]],
  paired: [SENT, ACCEPTED, ["good", "Paired"]],
  ended: [["plain", "Ended"]],
};

function steps(list, title, cause) {
  const each = list.map(([tone, words]) => el(`li.${tone}`, words));
  return el("div.road", el("span.faint", title), el("ol", each), cause && el("p.cause", cause));
}

function reporting({ sender, regime, progress, sent, cause }) {
  // An import or a person's word says so, and no report or receipt shows it.
  const isHearsay = progress === "sent" && !sent;
  const all = REPORTING[isHearsay ? "said" : progress] ?? [["plain", "No report is known or due"]];
  const shown = regime === "emir" || progress === "unpaired" ? all : all.slice(0, 2);
  return steps(shown, joined(regime?.toUpperCase() ?? "No regime", partyName(sender)), cause);
}

export function road({ uti, standing, cancelled, progress }) {
  const own = [
    uti ? ["good", "UTI given"] : ["warning", "UTI awaited"],
    AGREEMENT[standing] ?? ["plain", "Not agreed yet"],
    ...(cancelled ? [["plain", "Cancelled"]] : []),
  ];
  return [
    steps(standing === "void" ? [["plain", "Void"]] : own, "Identifier"),
    progress.map(reporting),
  ];
}
