// What is wrong, where, and the ways out.

import { el } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { isField, label, plain } from "../core/words.js";
import { isPointless, worded } from "./advice.js";
import { ranked } from "./listing.js";

const GRAVEST_FIRST = ["error", "cause", "warning", "note"];
const ABOUT_PARTIES = ["party-changed", "ambiguous-trade", "uti-awaited"];

function withNames(text) {
  return text.replace(/'?\b([A-Z0-9]{20})\b'?/g, (whole, code) =>
    partyName(code) === code ? whole : `${partyName(code)} (${code})`,
  );
}

function statementOf({ code, statement, path }) {
  if (code === "bad-request" && path) {
    // It starts with a parameter's name, and the user knows that by its control's label.
    const control = [...document.getElementsByName(path)].at(-1);
    const name = control?.labels[0].firstChild.textContent ?? label(path);
    return `“${name}”${plain(statement.slice(path.length))}`;
  }
  const text = ABOUT_PARTIES.includes(code) ? withNames(statement) : statement;
  return plain(text, { hasPaths: path?.startsWith("/") });
}

function placeOf({ line, path }, record) {
  if (!line) return "";
  if (record.row) return path && !isField(path) && `Column ${path}`;
  // Only the record of a table or a typed trade has `given`.
  return "given" in record ? `Row ${line}` : `Line ${line}`;
}

export function findingList(findings, { steps = {}, record = {}, isBare = false } = {}) {
  const item = (finding) => {
    const { severity, code, advice = [] } = finding;
    const place = placeOf(finding, record);
    const kind = !isBare && el("b", `${label(severity)}: `);
    return el(
      `li.${severity}`,
      { "data-code": code },
      el("p", kind, statementOf(finding), place && el("small", ` ${place}`)),
      advice.map((one) => !isPointless(one) && el("p.advice", worded(one, steps, record))),
    );
  };
  const sorted = ranked(findings, ({ severity }) => GRAVEST_FIRST.indexOf(severity));
  return findings.length > 0 && el(`ul.findings.${isBare ? "bare" : ""}`, sorted.map(item));
}

// All that a record says: why its UTI differs, and its findings.
export function findingsOf(record, steps) {
  const asFinding = ({ code, message }) => ({ severity: "cause", code, statement: message });
  const causes = record.causes?.map(asFinding) ?? [];
  return findingList([...causes, ...record.findings], { steps, record });
}

export const hasFinding = (record, code) => record.findings.some((one) => one.code === code);
