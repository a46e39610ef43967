// What is wrong, where, and the ways out.

import { el } from "../core/dom.js";
import { partyName } from "../core/session.js";
import { capitalised, isField, label, plain } from "../core/words.js";
import { isPointless, worded } from "./advice.js";
import { ranked } from "./listing.js";

const GRAVEST_FIRST = ["error", "cause", "warning", "note"];
const ABOUT_PARTIES = ["party-changed", "ambiguous-trade", "uti-awaited", "terms-differ"];

// An error that a person can answer is put as a question.
const ANSWERS = ["allow", "if_unsure", "if_changed", "same_as", "settle"];
const QUESTIONS = {
  __proto__: null,
  "ambiguous-trade": "Is this a trade that the ledger knows?",
  "check-digit": "Is this code right?",
  "contract-value": "Is the contract value right?",
  "date-risk": "Is this date right?",
  "earlier-version-unseen": "Did an earlier version have a UTI?",
  "lei-changed": "Is this LEI right?",
  "missing-field": "Is this meant to be blank?",
  "own-file": "Is this really the counterparty's file?",
  "party-changed": "Is this the same trade, or a new one?",
  "premium-total": "Is the total premium right?",
  "trade-cancelled": "Is this trade live again?",
  "trade-void": "Is this a new trade?",
  "unit-price": "Is this the total, and not a price per unit?",
  "unknown-code": "Is this code right?",
  "uti-form": "Is this a UTI?",
  "uti-replaced": "Is this the trade's UTI from now on?",
  "volume-total": "Is the total volume right?",
};

const isQuestion = ({ severity, advice = [] }) =>
  severity === "error" && advice.some(({ setting }) => ANSWERS.includes(setting));

export function waitsForAnswer({ findings }) {
  const errors = findings.filter(({ severity }) => severity === "error");
  return errors.length > 0 && errors.every(isQuestion);
}

function withNames(text) {
  return text.replace(/'?\b([A-Z0-9]{20})\b'?/g, (whole, code) =>
    partyName(code) === code ? whole : `${partyName(code)} (${code})`,
  );
}

function statementOf({ code, statement, path }) {
  if (code === "bad-request" && path) {
    // It starts with a parameter's name, and the user knows that by its control's label.
    const control = [...document.getElementsByName(path)].at(-1);
    const name = control?.labels[0]?.firstChild.textContent ?? label(path);
    return `“${name}”${plain(statement.slice(path.length))}`;
  }
  const text = ABOUT_PARTIES.includes(code) ? withNames(statement) : statement;
  const words = plain(text, { hasPaths: path?.startsWith("/") });
  // These sentences each start with a field's name.
  return code === "terms-differ" ? words.replace(/(?<=\. )[a-z]/g, capitalised) : words;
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
    const question = isQuestion(finding) && `${QUESTIONS[code] ?? "Is this right?"} `;
    const kind = (question || !isBare) && el("b", question || `${label(severity)}: `);
    return el(
      `li.${question ? "question" : severity}`,
      { "data-code": code },
      el("p", kind, statementOf(finding), place && el("small", ` ${place}`)),
      advice
        .filter((one) => !isPointless(one))
        .map((one) => el("p.advice", worded(one, steps, record, finding))),
      record.row && steps.words?.(finding),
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

// Where their advice would lead to the screen that the user is on.
export function withoutAdvice(findings) {
  const bare = findings.map((found) => ({ ...found, advice: [] }));
  return findingList(bare, { isBare: true });
}

export const hasFinding = (record, code) => record.findings.some((one) => one.code === code);
