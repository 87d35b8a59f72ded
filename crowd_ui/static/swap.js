// Fetch a page, and put its main part in the place of this one's.
import { forgetNote, restoreNote } from "./notes.js";

const UNREACHED = "The server did not answer. Try again: nothing counts twice.";
const ANSWER_MS = 20000;
// The last one: rows must not change places under a pointer that is about to confirm one.
const HELD = `main :is([data-keep], details[open], :is(input, select, textarea):focus,
  :is(.rows, .leftover) [action$="/answers"]:hover)`;
// Nobody reads a question this fast, so an answer that comes sooner was meant for the last one.
const UNREAD_MS = 450;
export const ROOT = document.body.dataset.root;

let sending = false;
let leaving = false;
let turn = 0; // A refresh that was overtaken by the user's own request is dropped.
let timer;
let shown = document.querySelector("main").outerHTML;

export const busy = () => sending;
export const say = (text) => (document.getElementById("said").textContent = text);
export const complain = (text) => (document.getElementById("alert").textContent = text);

let address = location.pathname + location.search;

// Tell the browser what is shown now, so that a reload shows it again.
export function arrive(url, isStep, state = history.state) {
  history[isStep ? "pushState" : "replaceState"](state, "", url);
  address = location.pathname + location.search;
}
addEventListener("popstate", () => location.pathname + location.search !== address && location.reload());
// A page that Back brings out of the browser's memory may show answers that no longer stand.
addEventListener("pageshow", (event) => event.persisted && leaving && location.reload());

const parse = (html) => new DOMParser().parseFromString(html, "text/html");
const problemIn = (page) => page.getElementById("problem")?.textContent ?? UNREACHED;

const asked = (main) => main.querySelector("#answer")?.dataset.question;

function edited(field) {
  if (field.matches("[type=checkbox]")) return field.checked !== field.defaultChecked;
  if (!field.options) return field.value !== field.defaultValue;
  return field.selectedIndex !== Math.max([...field.options].findIndex((one) => one.defaultSelected), 0);
}

// What was typed or picked in a form stays, when another form of the page is sent.
function keepEdits(old, main, sent) {
  const place = (field) => `${field.form?.getAttribute("action")} ${field.name}`;
  const fields = (part) => [...part.querySelectorAll("form :is(select, textarea, input:not([type=hidden]))")];
  for (const field of fields(old).filter((field) => field.form !== sent && edited(field))) {
    const same = fields(main).filter((other) => place(other) === place(field));
    if (same.length === 1) Object.assign(same[0], { value: field.value, checked: field.checked });
  }
}

function show(page, sent) {
  const [old, main] = [document, page].map((source) => source.querySelector("main"));
  const controls = (part) => [...part.querySelectorAll("button:enabled, a")];
  const focused = document.activeElement;
  const inside = old.contains(focused);
  const key = focused.dataset?.key;
  const place = controls(old).indexOf(focused);
  shown = main.outerHTML;
  if (asked(main) !== asked(old)) {
    main.dataset.unread = "";
    setTimeout(() => delete main.dataset.unread, UNREAD_MS);
  }
  if (asked(main) && asked(main) === asked(old)) {
    // Showing the guess must not cost the choices.
    const ticked = [...old.querySelectorAll("[name=chosen]:checked")].map((box) => box.value);
    for (const box of main.querySelectorAll("[name=chosen]")) box.checked = ticked.includes(box.value);
  }
  restoreNote(main);
  if (sent) keepEdits(old, main, sent);
  old.replaceWith(main);
  document.title = page.title;
  if (inside) {
    const same = key ? controls(main).find((c) => c.dataset.key === key) : controls(main)[place];
    // Left on the button that answered, the next Enter would give that answer again.
    const answered = asked(main) !== asked(old) || focused.closest(".answer-bar");
    (answered ? main : (same ?? main)).focus({ preventScroll: true });
  }
  const news = main.querySelector("[data-say]")?.dataset.say;
  if (news && news !== document.getElementById("said").textContent) say(news);
}

export async function send(url, options, control, toTop) {
  if (sending) return;
  sending = true;
  turn += 1;
  control?.classList.add("pressed");
  try {
    const answers = url.startsWith(`${ROOT}/answers`);
    const signal = answers ? AbortSignal.timeout(ANSWER_MS) : undefined;
    const response = await fetch(url, { ...options, signal });
    const page = parse(await response.text());
    if (response.status === 409) show(parse(await (await fetch(location.href)).text())); // It is stale.
    if (!response.ok) return void complain(problemIn(page));
    complain("");
    if (response.redirected && control?.form?.matches("[data-noted]")) forgetNote();
    if (response.redirected && (answers || url === `${ROOT}/cluster`)) {
      const { pathname, href } = new URL(response.url);
      if (pathname !== location.pathname) return void (leaving = true, location.assign(href));
      if (href !== location.href) arrive(href, pathname === `${ROOT}/cluster`);
    }
    show(page, control?.form);
    if (toTop) scrollTo(0, 0);
    return true;
  } catch {
    complain(UNREACHED);
  } finally {
    sending = leaving;
    control?.classList.remove("pressed");
    refreshLater();
  }
}

export function refreshLater() {
  clearTimeout(timer);
  const seconds = Number(document.querySelector("main").dataset.refresh);
  if (seconds) timer = setTimeout(refresh, seconds * 1000);
  followAnswer();
}

// The next question does not wait for the last answer to be taken in, so its effect is told later.
async function followAnswer() {
  const old = document.querySelector("#upheaval[data-pending]");
  if (!old) return;
  const url = old.dataset.pending;
  delete old.dataset.pending;
  const response = await fetch(url).catch(() => null);
  const notice = response?.ok && parse(await response.text()).getElementById("upheaval");
  if (!notice || !old.isConnected) return;
  if (notice.textContent === old.textContent) Object.assign(old.dataset, notice.dataset);
  else {
    old.replaceWith(notice);
    if (!notice.hidden) say(notice.querySelector("b").textContent);
  }
  setTimeout(followAnswer, 1000);
}

// Not while someone reads a fold or fills in a form, and not for a tab that nobody sees.
function inUse() {
  const typed = [...document.querySelectorAll("main :is(input, select, textarea)")].some(edited);
  const held = document.querySelector(HELD);
  return sending || document.hidden || typed || held;
}

async function refresh() {
  const mine = turn;
  try {
    if (inUse()) return;
    const response = await fetch(location.href);
    const page = parse(await response.text());
    if (mine !== turn || inUse() || !response.ok) return;
    // Another page, or a form that needs its own listeners.
    if (response.redirected || page.querySelector("[data-upload]")) location.assign(response.url);
    else if (page.querySelector("main").outerHTML !== shown) show(page);
  } catch {
    // The server may be restarting.
  } finally {
    refreshLater();
  }
}

export function upload(form, button) {
  const body = new FormData(form, button);
  const size = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), 0);
  if (size > Number(form.dataset.upload)) {
    return complain("The files are over the limit. Compress them with gzip.");
  }
  const bar = form.querySelector("progress");
  const request = new XMLHttpRequest(); // fetch tells nothing of an upload's progress.
  bar.hidden = false;
  button.disabled = true;
  request.upload.onprogress = (event) => (bar.value = event.loaded / event.total);
  request.onloadend = () => {
    if (request.status === 200) return location.assign(request.responseURL);
    bar.hidden = true;
    button.disabled = false;
    complain(problemIn(parse(request.responseText)));
  };
  request.open("POST", form.getAttribute("action"));
  request.send(body);
}
