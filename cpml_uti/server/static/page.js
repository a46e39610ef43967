// Signing in, and moving between the four tasks.

import * as compare from "./compare.js";
import { Result, onSubmit } from "./elements.js";
import * as files from "./files.js";
import * as ledger from "./ledger.js";
import { Failure, ask, keepToken } from "./service.js";
import * as trade from "./trade.js";

const TASKS = { files, trade, compare, ledger };
const nav = document.querySelector("nav");
const signIn = document.getElementById("sign-in");
const signInResult = new Result(signIn);
let hasStarted = false;

function show(id) {
  for (const section of document.querySelectorAll("section")) section.hidden = section.id !== id;
  for (const link of nav.children) link.ariaCurrent = link.hash === `#${id}` ? "page" : null;
  nav.hidden = id === signIn.id;
  document.title = `${document.querySelector(`#${id} h1`).textContent} · cpml-uti`;
}

function showTask() {
  const id = location.hash.slice(1);
  show(Object.hasOwn(TASKS, id) ? id : "files");
  scrollTo(0, 0);
}

async function enter() {
  const setup = await ask("page/setup");
  if (!hasStarted) {
    for (const [id, task] of Object.entries(TASKS)) task.start(document.getElementById(id), setup);
    addEventListener("hashchange", showTask);
    hasStarted = true;
  }
  const caution = " · No ledger is named: only Test documents are recorded, and Live ones are refused.";
  document.querySelector("footer").textContent =
    `cpml-uti ${setup.version}${setup.has_ledger ? "" : caution}`;
  showTask();
  return [];
}

addEventListener("unauthorised", () => {
  show(signIn.id);
  signIn.querySelector("input").focus();
});

onSubmit(signIn.querySelector("form"), () => {
  const input = signIn.querySelector("input");
  const token = input.value.trim();
  const wrong = Failure.of("That is not this service's token.");
  input.value = "";
  signInResult.show(async () => {
    if (!/^[!-~]+$/.test(token)) throw wrong;
    keepToken(token);
    return enter().catch((failure) => Promise.reject(failure.status === 401 ? wrong : failure));
  }, { takeFocus: false });
});

for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
  });
}

enter().catch((failure) => {
  if (failure.status === 401) return;
  const section = document.getElementById("files");
  section.hidden = false;
  section.querySelector("form").hidden = true;
  new Result(section).show(() => Promise.reject(failure));
});
