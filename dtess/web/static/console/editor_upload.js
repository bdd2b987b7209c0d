// Uploading a grid's file or folder.

import { send } from "../shared/api.js";
import { field, fill, h } from "../shared/dom.js";
import { freeName } from "./editor_names.js";

/** `taken` gives the grids that exist, and `uploaded` gets the server's answer. */
export function gridUpload(taken, uploaded) {
  const name = h("input", { placeholder: "that of the file or folder" });
  const [fault, status] = [h("p.bad.prose", { role: "alert" }), h("p.soft", "Reading the grid…")];
  fault.hidden = status.hidden = true;

  async function onchange({ target }) {
    const files = ownFiles([...target.files]);
    if (!files.length) return;
    [fault.hidden, status.hidden] = [true, false];
    try {
      uploaded(await uploadGrid(files, name.value.trim() || nameOf(files, taken())));
      name.value = "";
    } catch (error) {
      fill(fault, error.message).hidden = false;
      fault.scrollIntoView({ block: "nearest" });
    } finally {
      [target.value, status.hidden] = ["", true];
    }
  }

  const pickers = h(
    ".row.fields",
    field("Or upload a grid's files", h("input", { type: "file", multiple: true, onchange })),
    field("Or its folder", h("input", { type: "file", webkitdirectory: true, onchange })),
  );
  return { name: field("Name for an upload", name), elements: [pickers, status, fault] };
}

/** Without hidden files, and without those of subfolders unless the folder has no others. */
function ownFiles(picked) {
  const shown = picked.filter((file) => !/\/(\.|~\$)/.test(file.webkitRelativePath));
  const own = shown.filter((file) => file.webkitRelativePath.split("/").length <= 2);
  return own.length ? own : shown;
}

/** A browser tells the folder's name only if the folder itself was picked. */
function nameOf(files, taken) {
  const folder = files[0]?.webkitRelativePath.split("/")[0];
  if (folder) return folder;
  if (files.length === 1) return files[0].name.replace(/\.\w+(\.gz|\.bz2)?$/i, "");
  return freeName("grids/my-grid", taken).slice("grids/".length);
}

async function uploadGrid(files, stem) {
  if (files.reduce((sum, file) => sum + file.size, 0) > 50e6)
    throw new Error("An upload may have up to 50 MB.");
  const encoded = (file) =>
    new Promise((resolve, reject) => {
      const reader = Object.assign(new FileReader(), {
        onerror: () => reject(reader.error),
        onload: () => resolve([file.name, reader.result.split(",")[1] ?? ""]),
      });
      reader.readAsDataURL(file);
    });
  return send("grids", {
    name: stem
      .replace(/[^\p{L}\p{N}-]+/gu, "_")
      .replace(/^[_-]+/, "")
      .slice(0, 60),
    files: Object.fromEntries(await Promise.all(files.map(encoded))),
  });
}
