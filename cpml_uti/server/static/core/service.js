// Talking to the service. Addresses are relative, so a proxy may serve the page under any path.

import { recall } from "./memory.js";

const JSON_TYPE = "application/json";
const PATIENCE_MS = 45_000;
const SLOWEST_BYTES_PER_MS = 50;
const FILE_PATIENCE_MS = 300_000;
const SAFE = "It is safe to try again: no trade gets a second UTI.";

const FILE_TYPES = {
  xlsx: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
  csv: "text/csv",
  html: "text/html",
};

export class Failure extends Error {
  // The status is 0 where no answer came, and null where nothing was asked.
  constructor(findings, status = null, answer = {}) {
    super(findings[0].statement);
    Object.assign(this, { findings, status, answer });
  }

  static of(statement, status) {
    return new Failure([{ severity: "error", statement }], status);
  }

  get isTemporary() {
    return this.status === 0 || this.status === 408 || this.status >= 500;
  }
}

let signIn;

// A request that is refused for its token waits for this function, and is then sent again.
export function whenUnauthorised(act) {
  signIn = act;
}

export function queryText(query) {
  const pairs = Object.entries(query).flatMap(([name, value]) =>
    [value].flat().map((one) => [name, one]),
  );
  const text = new URLSearchParams(pairs.filter(([, value]) => (value ?? "") !== "")).toString();
  return text && `?${text}`;
}

// `files` has a list of files for each of the form's fields.
export function formOf(files) {
  const body = new FormData();
  for (const name in files) for (const file of files[name]) body.append(name, file, file.name);
  return body;
}

export function sizeOf(body) {
  const files = body instanceof FormData ? [...body.values()] : [body].flat();
  return files.reduce((sum, file) => sum + (file?.size ?? 0), 0);
}

async function exchange(path, { query = {}, body, accept = JSON_TYPE, token = recall("token") }) {
  const headers = { Accept: accept, ...(token && { Authorization: `Bearer ${token}` }) };
  const patience = accept === JSON_TYPE ? PATIENCE_MS : FILE_PATIENCE_MS;
  const limit = patience + sizeOf(body) / SLOWEST_BYTES_PER_MS;
  const signal = AbortSignal.timeout(Math.ceil(limit));
  const request = { method: body === undefined ? "GET" : "POST", headers, body, signal };
  try {
    const response = await fetch(`v1/${path}${queryText(query)}`, request);
    return { response, content: await response.blob() };
  } catch {
    const how = signal.aborted ? ` within ${Math.round(limit / 1000)} seconds` : "";
    throw Failure.of(`The service did not answer${how}. ${SAFE}`, 0);
  }
}

async function parsed(content) {
  try {
    return JSON.parse(await content.text());
  } catch {
    return null;
  }
}

async function answered(path, options) {
  let { response, content } = await exchange(path, options);
  while (response.status === 401 && !options.token) {
    await signIn();
    ({ response, content } = await exchange(path, options));
  }
  const { ok, status } = response;
  if (ok) return { response, content };
  const answer = (await parsed(content)) ?? {};
  const records = answer.findings?.length ? [answer] : (answer.records ?? []);
  const findings = records.flatMap((record) => record.findings);
  if (findings.length > 0) throw new Failure(findings, status, answer);
  throw Failure.of(`The service answered with the status ${status}. ${SAFE}`, status);
}

// The JSON answer of a route under /v1. With a `body` the request is a POST.
export async function ask(path, options = {}) {
  const answer = await parsed((await answered(path, options)).content);
  if (answer === null) throw Failure.of(`Something other than the service answered. ${SAFE}`, 0);
  return answer;
}

// A table or a report to save, or null if there is none.
export async function askForFile(path, format, options = {}) {
  const { response, content } = await answered(path, { ...options, accept: FILE_TYPES[format] });
  if (response.status === 204) return null;
  const name = /filename="([^"]+)"/.exec(response.headers.get("Content-Disposition"))?.[1];
  return { name: name ?? `table.${format}`, content, headers: response.headers };
}
