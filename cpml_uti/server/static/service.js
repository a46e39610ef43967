// Talking to the service. Addresses are relative, so a proxy may serve the page under any path.

const TOKEN = "cpml-uti token";

export class Failure extends Error {
  constructor(findings, status = 0) {
    super(findings[0].message);
    this.findings = findings;
    this.status = status;
  }

  static of(message) {
    return new Failure([{ severity: "error", message }]);
  }
}

export function keepToken(token) {
  sessionStorage.setItem(TOKEN, token);
}

export async function ask(path, { query = [], body } = {}) {
  const token = sessionStorage.getItem(TOKEN);
  const headers = { Accept: "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const search = new URLSearchParams(query.filter(([, value]) => value !== "")).toString();
  let response, answer;
  try {
    const method = body === undefined ? "GET" : "POST";
    response = await fetch(search ? `${path}?${search}` : path, { method, headers, body });
    answer = await response.json();
  } catch {
    throw Failure.of("The service did not answer. Try again: no trade gets a second number.");
  }
  if (response.ok) return answer;
  if (response.status === 401) dispatchEvent(new Event("unauthorised"));
  if (!answer.findings?.length) throw Failure.of(`The service answered ${response.status}.`);
  throw new Failure(answer.findings, response.status);
}

// A copy, so that what is issued is what was previewed even if the file changes meanwhile.
export async function snapshot(files, maxSize) {
  if (files.reduce((sum, file) => sum + file.size, 0) > maxSize) {
    const limit = maxSize.toLocaleString("en");
    throw Failure.of(`That is over the service's limit of ${limit} bytes. Send less at a time.`);
  }
  const copies = [];
  for (const file of files) {
    try {
      copies.push(new File([await file.arrayBuffer()], file.name));
    } catch {
      throw Failure.of(`${file.name} cannot be read. If it is a folder, choose the files in it.`);
    }
  }
  return copies;
}
