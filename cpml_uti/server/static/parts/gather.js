// From what was dropped or chosen to files: folders are walked, and the service opens zip files.

import { Failure, ask, formOf, sizeOf } from "../core/service.js";
import { session } from "../core/session.js";
import { number } from "../core/words.js";
import { bytesOf } from "./download.js";

const TELLING_BYTES = 16 * 1024;
const TAKEN_FROM_A_FOLDER = /\.(xml|zip|csv|tsv|xls[xm]?)$/i;
const MADE_BY_SYSTEMS = /^(\.|~\$|Thumbs\.db$|desktop\.ini$)/i;
const NOT_TAKEN = "It is neither an XML file nor a table, so it was left out.";

// As the command lists a folder, since the order decides the clones' numbers: 999.xml, then 1000.xml.
const lengthFirst = (_, digits) => `0${String.fromCharCode(digits.length)}${digits}`;
const nameOrder = ({ name }) => `${name.replace(/0*([0-9]+)/g, lengthFirst)}\0${name}`;

export function byName(one, other) {
  const [first, second] = [one, other].map(nameOrder);
  return (first > second) - (first < second);
}

export function checkSize(body) {
  if (sizeOf(body) <= session.max_size) return;
  const over = `That is over the service's limit of ${number(session.max_size)} bytes.`;
  throw Failure.of(`${over} Send less at a time, or ask the administrator to raise it.`);
}

// A copy, so that what is issued is what was previewed even if the file changes meanwhile.
async function copied([file, name = file.name]) {
  try {
    return new File([await file.arrayBuffer()], name);
  } catch {
    throw Failure.of(`${name} cannot be read. Close it in other programs, and add it again.`);
  }
}

// Each is a file and its path. One that is not taken has only its path.
async function filesUnder(entry) {
  const path = entry.fullPath.slice(1);
  if (entry.isFile && !TAKEN_FROM_A_FOLDER.test(path)) return [[null, path]];
  if (entry.isFile) return [[await new Promise((...ends) => entry.file(...ends)), path]];
  const [reader, found] = [entry.createReader(), []];
  for (let more; (more = await new Promise((...ends) => reader.readEntries(...ends))).length > 0;)
    for (const one of more.filter(({ name }) => !MADE_BY_SYSTEMS.test(name)))
      found.push(...(await filesUnder(one)));
  return found;
}

export async function dropped(transfer) {
  const items = [...transfer.items].filter(({ kind }) => kind === "file");
  const each = items.map((item) => [item.webkitGetAsEntry(), item.getAsFile()]);
  const found = await Promise.all(
    each.map(([entry, file]) => (entry?.isDirectory ? filesUnder(entry) : [[file]])),
  );
  return found.flat();
}

// The `files`, each with its `kind`, and for each of the others a line on why it is `leftOut`. A zip
// file stands for a folder with its name.
export async function gathered(named) {
  const leftOut = named.filter(([file]) => !file).map(([, path]) => `${path}: ${NOT_TAKEN}`);
  const wanted = named.filter(([file]) => file);
  checkSize(wanted.map(([file]) => file));
  const [given, files] = [await Promise.all(wanted.map(copied)), []];
  const telling = (file) =>
    /\.xml$/i.test(file.name) ? new File([file.slice(0, TELLING_BYTES)], file.name) : file;
  const body = formOf({ files: given.map(telling) });
  const answer = given.length > 0 ? await ask("kinds", { body }) : { files: [] };
  for (const { given: place, member, kind, base64, findings } of answer.files) {
    const outer = given[place];
    const name = member ? `${outer.name.replace(/\.zip$/i, "")}/${member}` : outer.name;
    if (!kind) leftOut.push(`${name}: ${findings[0].statement}`);
    else files.push(Object.assign(member ? new File([bytesOf(base64)], name) : outer, { kind }));
  }
  return { files: files.sort(byName), leftOut };
}
