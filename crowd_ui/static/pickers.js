// Picking columns and files.

// The last row of a list of pairings is empty. Once it is used, another follows it.
document.addEventListener("change", ({ target }) => {
  const row = target.closest("[data-repeat]");
  if (!row) return;
  row.after(row.cloneNode(true)); // A copy of a list has its default chosen.
  delete row.dataset.repeat;
});

// The files in a dropped folder, each named by its path, as those of a chosen folder are.
async function filesIn(entry) {
  if (entry.name.startsWith(".")) return [];
  if (entry.isFile) {
    const file = await new Promise((resolve, reject) => entry.file(resolve, reject));
    return [new File([file], entry.fullPath.slice(1))];
  }
  const reader = entry.createReader();
  const files = [];
  for (let batch; (batch = await new Promise((resolve) => reader.readEntries(resolve))).length; ) {
    files.push(...(await Promise.all(batch.map(filesIn))).flat());
  }
  return files;
}

for (const zone of document.querySelectorAll(".drop")) {
  const [files, folder] = zone.querySelectorAll("input");
  const chosen = (input) => {
    (input === files ? folder : files).value = "";
    zone.classList.toggle("filled", input.files.length > 0);
  };
  zone.addEventListener("change", ({ target }) => chosen(target));
  zone.addEventListener("dragover", (event) => event.preventDefault());
  zone.addEventListener("drop", async (event) => {
    event.preventDefault();
    const entries = [...event.dataTransfer.items].map((item) => item.webkitGetAsEntry());
    if (!entries.some((entry) => entry?.isDirectory)) {
      files.files = event.dataTransfer.files;
      return chosen(files);
    }
    const found = new DataTransfer();
    for (const file of (await Promise.all(entries.map(filesIn))).flat()) found.items.add(file);
    folder.files = found.files;
    chosen(folder);
  });
}
