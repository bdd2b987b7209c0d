// Building elements. Strings become text nodes, so nothing that a user wrote can become markup.

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), reporting(value));
    else if (name === "style") for (const pair of Object.entries(value)) element.style.setProperty(...pair);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, children);
}

/** h("button.small", { onclick }, "Text"). The attributes may be left out. */
export function h(tag, ...rest) {
  const [name, ...classes] = tag.split(".");
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  const element = filled(document.createElement(name || "div"), attributes, rest);
  element.classList.add(...classes.filter(Boolean));
  return element;
}

export function svg(name, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", name), attributes, children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(9).filter((child) => child || child === 0));
  return element;
}

/** Rebuild only if `key` has changed, so that a live view does not take the focus away. */
export function refill(element, key, build) {
  const text = JSON.stringify(key);
  if (element.builtFor === text) return;
  const focused = [...element.querySelectorAll("button, a")].indexOf(document.activeElement);
  element.builtFor = text;
  fill(element, build());
  element.querySelectorAll("button, a")[focused]?.focus();
}

export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function setAttribute(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** The handler, with whatever goes wrong in it shown to the user. */
export const reporting = (handler) => async (event) => {
  try {
    await handler(event);
  } catch (error) {
    if (!error.expected) console.error(error);
    if (!error.shown) toast(error.message, "bad");
  }
};

export function toast(text, kind = "") {
  document.querySelector(".toast")?.remove();
  const element = h(`.toast.${kind}`, { role: kind ? "alert" : "status" }, text);
  ([...document.querySelectorAll("dialog[open]")].at(-1) ?? document.body).append(element);
  setTimeout(() => element.remove(), kind ? 9000 : 3000);
}

export const button = (label, onclick, kind = "", attributes = {}) =>
  h(`button.${kind}`, { type: "button", onclick, ...attributes }, label);

export const field = (label, control) => h("label", label, control);

export function tick(label, checked, attributes = {}) {
  const input = h("input", { type: "checkbox", checked, ...attributes });
  return { input, element: h("label.tick", input, label) };
}

/** Options are values, or pairs of value and label. */
export function select(options, chosen, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  const option = ([value, label]) => h("option", { value, selected: value === chosen }, label);
  return h("select", attributes, pairs.map(option));
}

/** A heading that starts with ">" marks a column of numbers. */
export function table(headings, rows) {
  const kinds = headings.map((heading) => (heading.startsWith(">") ? "number" : ""));
  const heading = (text, k) => h(`th.${kinds[k]}`, text.replace(/^>/, ""));
  const row = (cells) =>
    h(
      "tr",
      cells.map((cell, k) => h(`td.${kinds[k]}`, [cell])),
    );
  return h("table", h("thead", h("tr", headings.map(heading))), h("tbody", rows.map(row)));
}

export const figures = (pairs) =>
  h(
    ".figures",
    pairs.map(([label, value]) => h("div", h("span", label), h("b", value))),
  );

export const card = (title, ...content) => h("section.card.stack", title && h("h2", title), content);

/** A modal dialog. `action` is [label, handler]; the dialog stays open if the handler fails. */
export function dialog(title, content, { action, close = "Cancel", width, extra } = {}) {
  const onsubmit = async (event) => {
    event.preventDefault();
    if (!action || confirm.disabled) return;
    confirm.disabled = true;
    try {
      await action[1]();
      element.close();
    } finally {
      confirm.disabled = false;
    }
  };
  const confirm = action && h("button.primary", action[0]);
  const leave = close && button(close, () => element.close());
  const form = h("form.stack", { onsubmit }, h("h1", title), content, h(".row", extra, leave, confirm));
  const element = h("dialog", { "aria-label": title, onclose: () => element.remove() }, form);
  if (width) element.style.setProperty("--width", `${width}px`);
  document.body.append(element);
  element.showModal();
  (form.querySelector("input, select, textarea") ?? (confirm || leave)).focus({ preventScroll: true });
  element.scrollTop = 0;
  return element;
}
