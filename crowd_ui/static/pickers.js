// The last row of a list of pairings is empty. Once it is used, another follows it.
document.addEventListener("change", ({ target }) => {
  const row = target.closest("[data-repeat]");
  if (!row) return;
  row.after(row.cloneNode(true)); // A copy of a list has its default chosen.
  delete row.dataset.repeat;
});
