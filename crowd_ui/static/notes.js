// A note that is typed but not yet saved stays with its question, through searches and reloads.
const KEY = "kgres-note";

export const noteField = (part = document) => part.querySelector("[data-draft]");
export const forgetNote = () => sessionStorage.removeItem(KEY);

export function restoreNote(part) {
  const field = noteField(part);
  const { draft, text } = JSON.parse(sessionStorage.getItem(KEY)) ?? {};
  if (!field || field.dataset.draft !== draft) return;
  field.value = text;
  field.closest("details").open ||= Boolean(text);
}

document.addEventListener("input", ({ target }) => {
  const { draft } = target.dataset;
  if (draft) sessionStorage.setItem(KEY, JSON.stringify({ draft, text: target.value }));
});

restoreNote(document);
