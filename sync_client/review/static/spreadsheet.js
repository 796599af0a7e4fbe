// A table of fields that takes cells pasted from a spreadsheet, and fills down.

const controlsOf = (table) => [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("td > :is(input, select)")]);

function put(control, text) {
  const value = control.options ? text.toLowerCase() : text;
  if (control.disabled || (control.options && ![...control.options].some((option) => option.value === value))) return;
  control.value = value;
  control.dispatchEvent(new Event("input", { bubbles: true }));
}

export function asSpreadsheet(table) {
  const placeOf = (control) => {
    const rows = controlsOf(table);
    const row = rows.findIndex((each) => each.includes(control));
    return row < 0 ? {} : { below: rows.slice(row), column: rows[row].indexOf(control) };
  };

  table.addEventListener("paste", (event) => {
    const cells = event.clipboardData.getData("text").replace(/\r?\n$/, "").split(/\r?\n/).map((line) => line.split("\t"));
    const { below, column } = placeOf(event.target);
    if (!below || cells.flat().length < 2) return;
    event.preventDefault();
    const refusal = table.closest("form").querySelector(".refusal");
    const fits = cells.length <= below.length && cells.every((line) => column + line.length <= below[0].length);
    refusal.textContent = fits ? "" : "Nothing was pasted: the cells reach beyond the table.";
    if (fits) cells.forEach((line, row) => line.forEach((text, n) => put(below[row][column + n], text.trim())));
  });

  table.addEventListener("keydown", (event) => {
    const { below, column } = placeOf(event.target);
    const isFill = event.key.toLowerCase() === "d" && (event.ctrlKey || event.metaKey);
    if (!below || !(isFill || event.key === "Enter")) return;
    event.preventDefault();
    const next = below.slice(1).map((row) => row[column]).find((control) => !control.disabled);
    if (next && isFill) put(next, event.target.value);
    next?.focus();
  });
}
