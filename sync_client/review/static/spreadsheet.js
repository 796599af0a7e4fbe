// A table of fields that takes cells pasted from a spreadsheet, and fills down.

const controlsOf = (table) => [...table.tBodies[0].rows].map((row) => [...row.querySelectorAll("td > :is(input, select)")]);

function put(control, text) {
  control.value = control.options ? text.toLowerCase() : text;
  control.dispatchEvent(new Event("input", { bubbles: true }));
}

// Why a control cannot take the text, if it cannot.
function objection(control, text) {
  if (!control) return "the cells reach beyond the table";
  if (control.disabled && control.value !== text) return `${control.ariaLabel} is locked`;
  const words = [...(control.options ?? [])].map((option) => option.value);
  return words.length > 0 && !words.includes(text.toLowerCase()) && `${control.ariaLabel} must be one of ${words.join(", ")}, not "${text}"`;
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
    const pairs = cells.flatMap((line, row) => line.map((text, n) => [below[row]?.[column + n], text.trim()]));
    const fault = pairs.map((pair) => objection(...pair)).find(Boolean);
    table.closest("form").querySelector(".refusal").textContent = fault ? `Nothing was pasted: ${fault}.` : "";
    if (!fault) for (const pair of pairs) put(...pair);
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
