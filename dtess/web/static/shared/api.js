// Talking to the server. In a report, the answers are in the page itself.

import { patched } from "./changes.js";

export const report = JSON.parse(document.getElementById("report")?.textContent ?? "null");

const failure = (message, status) => Object.assign(new Error(message), { expected: true, status });

/** Keep a link's token for this tab, and take it out of the address bar. */
export function takeToken() {
  const token = new URLSearchParams(location.hash.slice(1)).get("token");
  if (token) {
    sessionStorage.setItem("token", token);
    history.replaceState(null, "", "#/");
  }
  return sessionStorage.getItem("token");
}

async function call(method, path, body) {
  const headers = { Authorization: `Bearer ${sessionStorage.getItem("token")}` };
  if (body) headers["Content-Type"] = "application/json";
  const response = await fetch(`api/${path}`, { method, headers, body: body && JSON.stringify(body) }).catch(
    () => {
      throw failure("The server does not answer.");
    },
  );
  if (response.ok) return response;
  const answer = await response.json().catch(() => ({}));
  throw Object.assign(failure(answer.error ?? response.statusText, response.status), { answer });
}

const withQuery = (path, query) => (query ? `${path}?${new URLSearchParams(query)}` : path);

export const get = async (path, query) => (await call("GET", withQuery(path, query))).json();
export const send = async (path, body = {}, method = "POST") => (await call(method, path, body)).json();

/** Like `get`, but a report answers from `key`. The frames of a replay are made whole. */
export async function recorded(key, path, query) {
  if (report && !(key in report.answers))
    throw failure("This report leaves that out to stay small. The trainer's console has it.");
  const answer = report ? report.answers[key] : await get(path, query);
  let frame = {};
  return answer.frames
    ? { ...answer, frames: answer.frames.map((it) => (frame = patched(frame, it))) }
    : answer;
}

export async function download(name, path, query) {
  const href = URL.createObjectURL(await (await call("GET", withQuery(path, query))).blob());
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10_000);
}

/** Follow a desk until `signal` aborts, connecting again whenever the line drops. Each view is whole. */
export function follow(desk, signal, onView, onLost) {
  const address = new URL(`api/desks/${desk}/live?form=changes`, location.href.split("#")[0]);
  const socket = new WebSocket(address.href.replace(/^http/, "ws"));
  let [silence, view] = [null, { picture: {} }];
  const drop = (closed) => {
    socket.onclose = socket.onmessage = null;
    clearTimeout(silence);
    if (socket.readyState === WebSocket.OPEN) socket.close();
    if (signal.aborted) return;
    onLost(closed);
    if (!closed) setTimeout(() => signal.aborted || follow(desk, signal, onView, onLost), 1000);
  };
  socket.onopen = () => (socket.onclose ? socket.send(sessionStorage.getItem("token")) : socket.close());
  socket.onclose = (event) => drop(event.code === 1008);
  socket.onmessage = (message) => {
    // The server speaks at least every five seconds, so a longer silence is a dead line.
    clearTimeout(silence);
    silence = setTimeout(() => drop(false), 12_000);
    const { picture, ...panels } = JSON.parse(message.data);
    const still = !Object.keys(picture).length;
    view = { ...view, ...panels, picture: still ? view.picture : patched(view.picture, picture) };
    onView(view);
  };
  signal.addEventListener("abort", () => drop(true));
}

export const route = (...parts) => `#/${parts.map(encodeURIComponent).join("/")}`;
export const go = (...parts) => location.assign(route(...parts));
