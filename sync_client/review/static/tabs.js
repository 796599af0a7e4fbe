// A row of tabs over one panel. Arrow keys go through them.

import { button, fill, redraw } from "./elements.js";

// `contents` has, for each tab's title, the function that makes its panel.
export function tabs(row, panel, contents) {
  const titles = Object.keys(contents);
  const made = { title: titles[0] };
  made.show = (title = made.title) => {
    made.title = title;
    redraw(row, titles.map((each) => button(each, () => made.show(each), {
      role: "tab", ariaSelected: String(each === title), tabIndex: each === title ? 0 : -1,
    })));
    panel.ariaLabel = title;
    redraw(panel, contents[title]());
  };
  Object.assign(fill(row), { role: "tablist" });
  panel.role = "tabpanel";
  row.addEventListener("keydown", ({ key }) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
    if (!step) return;
    made.show(titles.at((titles.indexOf(made.title) + step) % titles.length));
    row.querySelector("[aria-selected=true]").focus();
  });
  return made;
}
