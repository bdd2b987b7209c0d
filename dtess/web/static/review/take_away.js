// Saving a page as a report or an export.

import { download, report } from "../shared/api.js";
import { button, h, select, toast } from "../shared/dom.js";

export const SUFFIXES = {
  json: "json",
  csv: "csv",
  graphml: "graphml",
  svg: "svg",
  png: "png",
  "open-psa": "xml",
};

export function exportMenu(name, { event = "", operator = "" }, formats) {
  const format = select([["", "Export…"], ...formats], null, {
    "aria-label": "Export",
    onchange: () => {
      const chosen = format.value;
      format.value = "";
      return download(`${name}.${SUFFIXES[chosen]}`, "export", { name, format: chosen, event, operator });
    },
  });
  return format;
}

export function takeAway(name, reportPath, query, formats) {
  const write = () => [toast("Writing the report…"), download(`${name}.html`, reportPath, query)][1];
  return !report && h(".row.tools", button("Report", write), exportMenu(name, query, formats));
}
