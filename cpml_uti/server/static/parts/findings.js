// What is wrong, where, and the ways out.

import { el } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { isField, joined, plain } from "../core/words.js";
import { isFollowed, worded } from "./advice.js";

const KINDS = { error: "Error", warning: "Warning", note: "Note", cause: "Cause" };
const GRAVEST_FIRST = ["error", "cause", "warning", "note"];
const ABOUT_PARTIES = ["party-changed", "ambiguous-trade", "uti-awaited"];

function withNames(text) {
  return text.replace(/'?\b([A-Z0-9]{20})\b'?/g, (whole, code) =>
    partyName(code) === code ? whole : `${partyName(code)} (${code})`,
  );
}

function place({ line, path }, record) {
  if (!line) return "";
  if (!(record.row || "given" in record)) return `Line ${line}`;
  return joined(
    !record.row && `Row ${line}`,
    record.row && path && !isField(path) && `Column ${path}`,
  );
}

export function findingList(findings, { steps = {}, record = {}, isBare = false } = {}) {
  const item = (finding) => {
    const { severity, code, statement, advice = [] } = finding;
    const where = place(finding, record);
    return el(
      `li.${severity}`,
      { "data-code": code },
      el(
        "p",
        {},
        !isBare && el("b", {}, `${KINDS[severity]}: `),
        plain(ABOUT_PARTIES.includes(code) ? withNames(statement) : statement, {
          hasPaths: finding.path?.startsWith("/"),
        }),
        where && el("small", {}, ` ${where}`),
      ),
      advice
        .filter((one) => !isFollowed(one))
        .map((one) => el("p.advice", {}, worded(one, steps, record))),
    );
  };
  const rank = ({ severity }) => GRAVEST_FIRST.indexOf(severity);
  const sorted = findings.toSorted((one, other) => rank(one) - rank(other));
  return findings.length > 0 && el(`ul.findings.${isBare ? "bare" : ""}`, {}, sorted.map(item));
}

export function withCauses({ causes = [], findings }) {
  return [
    ...causes.map(({ code, message }) => ({ severity: "cause", code, statement: message })),
    ...findings,
  ];
}
