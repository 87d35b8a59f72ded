// Every page works without this. It adds keys, and spares a page load for each answer.
import { noteField } from "./notes.js";
import { ROOT, arrive, busy, complain, refreshLater, say, send, upload } from "./swap.js";

const KEYS_OFF = "kgres-keys-off";

document.addEventListener("submit", async (event) => {
  const { target: form, submitter: button } = event;
  const setting = (name) => button?.dataset[name] ?? form.dataset[name];
  if (setting("confirm") && !confirm(setting("confirm"))) return event.preventDefault();
  if (form.dataset.upload) {
    event.preventDefault();
    upload(form, button);
  } else if ("swap" in form.dataset) {
    event.preventDefault();
    if (form.id === "answer" && form.closest("[data-unread]")) return;
    const body = new URLSearchParams(new FormData(form, button));
    if ("noted" in form.dataset && noteField()) body.set("note", noteField().value);
    const url = button?.getAttribute("formaction") ?? form.getAttribute("action");
    const sent = await send(url, { method: "POST", body }, button, setting("top") !== undefined);
    if (sent && form.id === "answer" && !history.state) {
      // Back then leads to the answer just given, and not out of the app.
      arrive(`${ROOT}/history`, false, null);
      arrive(`${ROOT}/questions`, true, "answered");
    }
  }
});

document.addEventListener("click", async (event) => {
  complain("");
  const control = event.target.closest("a, button");
  if (!control) return;
  const { dataset } = control;
  // The second half of a double click would land on the next question.
  if (event.detail > 1 && control.form && "swap" in control.form.dataset) {
    event.preventDefault();
  } else if ("swap" in dataset) {
    event.preventDefault();
    send(control.href, {}, control, false);
  } else if ("unfold" in dataset) {
    const folds = [...document.querySelectorAll(".comparison details")];
    const open = folds.some((fold) => !fold.open);
    for (const fold of folds) fold.open = open;
  } else if (dataset.from) {
    shade((control.form.elements.min_confidence.value = dataset.from));
  } else if (dataset.dialog) {
    document.getElementById(dataset.dialog).showModal();
  } else if (dataset.copy) {
    const field = document.getElementById(dataset.copy);
    field.select();
    // Over plain HTTP there is no clipboard object.
    await (navigator.clipboard?.writeText(field.value) ?? document.execCommand("copy"));
    control.textContent = "Copied";
    say("Copied");
  }
});

document.addEventListener("keydown", (event) => {
  if (event.repeat || event.ctrlKey || event.metaKey || event.altKey || busy()) return;
  if (event.key === "Escape" && event.target.matches("textarea")) return event.target.blur();
  if (event.target.closest("input:not([name=chosen]), select, textarea, dialog[open]")) return;
  const enter = event.key === "Enter" && !event.target.closest("a, button, summary");
  if (localStorage.getItem(KEYS_OFF) || (event.key.length > 1 && !enter)) return;
  // On a keyboard without Latin letters, a key's place stands for its letter.
  const key = event.key < "\x80" ? event.key : event.code.replace(/^(Key|Digit)/, "");
  const control = document.querySelector(`[data-key~="${CSS.escape(key.toLowerCase())}"]`);
  if (!control) return;
  event.preventDefault();
  if (control.matches("[type=search]")) return control.focus();
  if (!(control.name === "chosen" && control.closest("[data-unread]"))) control.click();
  // Enter then goes by the choice, and does not press a button that was clicked before.
  if (control.name === "chosen") control.focus({ preventScroll: true });
  control.closest("details[open]")?.querySelector("textarea")?.focus();
});

// The histogram and the export's threshold follow each other.
function shade(threshold) {
  for (const bin of document.querySelectorAll("[data-from]")) {
    bin.classList.toggle("out", Number(bin.dataset.to) <= Number(threshold));
  }
}
document.addEventListener("input", ({ target }) => target.name === "min_confidence" && shade(target.value));

const useKeys = document.getElementById("use-keys");
if (useKeys) {
  useKeys.checked = !localStorage.getItem(KEYS_OFF);
  useKeys.addEventListener("change", () => localStorage.setItem(KEYS_OFF, useKeys.checked ? "" : "1"));
}

refreshLater();
