// Calls to the JSON API. A failure becomes an Error whose message can be shown as it is.

/** A parameter that is empty is left out, and one that is a list is repeated. */
export function url(path, parameters = {}) {
  const given = Object.entries(parameters)
    .flatMap(([name, values]) => [values].flat().map((value) => [name, value]))
    .filter(([, value]) => (value ?? "") !== "");
  return given.length ? `${path}?${new URLSearchParams(given)}` : path;
}

export async function request(address, options = {}) {
  let response;
  try {
    response = await fetch(address, options);
  } catch (error) {
    if (error.name === "AbortError") throw error;
    throw new Error("The server does not answer. Is drumbeam serve still running?");
  }
  if (response.ok) return response;
  const body = await response.json().catch(() => ({}));
  throw new Error(body.detail ?? `The server answered ${response.status}.`);
}

export async function get(path, parameters, signal) {
  return (await request(url(`/api${path}`, parameters), { signal })).json();
}

/** A loader for one part of a view. Only the answer to its latest call is shown. */
export function latest(signal, { busy, onanswer, onerror }) {
  let controller;
  return async (path, parameters) => {
    controller?.abort();
    controller = new AbortController();
    const wanted = AbortSignal.any([signal, controller.signal]);
    busy.setAttribute("aria-busy", "true");
    try {
      const answer = await get(path, parameters, wanted);
      if (!wanted.aborted) onanswer(answer);
    } catch (error) {
      if (!wanted.aborted) onerror(error);
    }
    if (!wanted.aborted) busy.removeAttribute("aria-busy");
  };
}
