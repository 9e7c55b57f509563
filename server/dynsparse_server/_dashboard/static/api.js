// Requests to the server, with the token. Every failure is a Refusal with a readable message.

const ROOT = "v1/hypergraphs";
const TOKEN_KEY = "dynsparse-token";
const NO_ANSWER = "The server does not answer.";

/** `status` is 0 if no reply came. */
export class Refusal extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

let token = remembered((storage) => storage.getItem(TOKEN_KEY));

export const hasToken = () => Boolean(token);

/** Keeps a token if the server takes it. */
export async function useToken(offered) {
  await send(ROOT, { headers: authorization(offered) });
  token = offered;
  remembered((storage) => storage.setItem(TOKEN_KEY, token));
}

export async function listHypergraphs(signal) {
  return (await parsed(await send(ROOT, { signal, headers: authorization() }))).hypergraphs;
}

/** The routes of one hypergraph. */
export class Remote {
  #path;

  constructor(name) {
    this.#path = `${ROOT}/${encodeURIComponent(name)}`;
  }

  /** Resolves to false if it was there already, with these settings. */
  async create(settings) {
    return (await send(this.#path, withBody("PUT", settings))).status === 201;
  }

  async get(route, signal) {
    return parsed(await send(this.#path + route, { signal, headers: authorization() }));
  }

  async ask(route, query) {
    return parsed(await send(this.#path + route, withBody("POST", query)));
  }

  async download(format) {
    const path = `${this.#path}/sparsifier/file?format=${format}`;
    return (await send(path, { headers: authorization() })).blob().catch(unanswered);
  }

  /** Calls `onProgress` with the share that is sent, which `fetch` cannot tell. */
  upload(file, options, onProgress) {
    return new Promise((resolve, reject) => {
      const request = new XMLHttpRequest();
      request.open("POST", `${this.#path}/updates/file?${options}`);
      request.responseType = "json";
      const headers = { ...authorization(), "Content-Type": "application/octet-stream" };
      for (const header of Object.entries(headers)) request.setRequestHeader(...header);
      request.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
      request.upload.onload = () => onProgress(1);
      request.onload = () => {
        if (request.status === 200) resolve(request.response);
        else reject(refusalOf(request.status, request.response));
      };
      request.onerror = () => {
        const advice = "If the number of rows has not changed, choose the file again.";
        reject(new Refusal(0, `The upload broke off, or the file could not be read. ${advice}`));
      };
      request.send(file);
    });
  }
}

async function send(path, options) {
  const response = await fetch(path, { cache: "no-store", ...options }).catch(unanswered);
  if (response.ok) return response;
  throw refusalOf(response.status, await response.json().catch(() => null));
}

function parsed(response) {
  return response.text().then((text) => JSON.parse(text, keepingLongIntegers)).catch(unanswered);
}

/** A vertex or a seed may have more digits than a float holds. As text it is the same vertex. */
function keepingLongIntegers(key, value, context) {
  const isLong = Number.isInteger(value) && !Number.isSafeInteger(value);
  return isLong && /^-?\d+$/.test(context?.source) ? context.source : value;
}

function unanswered() {
  throw new Refusal(0, NO_ANSWER);
}

function refusalOf(status, problem) {
  if (status === 401) return new Refusal(status, "The server does not accept this token.");
  if (status === 403 && problem?.field === "Authorization") {
    return new Refusal(status, "This token can only read. Enter another under Token, at the top.");
  }
  return new Refusal(status, problem?.detail ?? `The server answered with status ${status}.`);
}

function authorization(bearer = token) {
  return bearer ? { Authorization: `Bearer ${bearer}` } : {};
}

function withBody(method, content) {
  const headers = { ...authorization(), "Content-Type": "application/json" };
  return { method, headers, body: JSON.stringify(content) };
}

/** A browser that blocks site data throws at any use of the storage. */
function remembered(use) {
  try {
    return use(sessionStorage);
  } catch {
    return null;
  }
}
