// Calls the daemon. In a path, a byte that is not UTF-8 is the lone surrogate
// U+DC00 plus its value, and goes back as that byte.

const token = new URLSearchParams(location.search).get("token");

// rawByte returns the byte that a character stands for, if it stands for one.
export function rawByte(character) {
  const code = character.codePointAt(0);
  return code >= 0xdc80 && code <= 0xdcff ? code - 0xdc00 : undefined;
}

function encode(value) {
  return Array.from(String(value), (c) => (rawByte(c) ? `%${rawByte(c).toString(16)}` : encodeURIComponent(c))).join("");
}

function form(fields = {}) {
  return Object.entries(fields)
    .map(([name, value]) => `${name}=${encode(value)}`)
    .join("&");
}

async function call(method, route, body) {
  const response = await fetch(`/api/${route}`, {
    method,
    body,
    headers: { Authorization: `Bearer ${token}`, "Content-Type": "application/x-www-form-urlencoded" },
    referrerPolicy: "strict-origin", // under no-referrer some browsers send "Origin: null"
  }).catch(() => {
    throw new Error("movefs does not answer. If the folder was unmounted, mount it and run movefs ui again.");
  });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response.json();
}

export const get = (route, fields) => call("GET", `${route}?${form(fields)}`);
export const post = (route, fields) => call("POST", route, form(fields));

// Resource is the latest answer to a question, or why there is none.
export class Resource {
  value;
  error;
  #ask;
  #asked = 0;

  constructor(ask) {
    this.#ask = ask;
  }

  async refresh() {
    const turn = ++this.#asked;
    const [value, error] = await this.#ask().then(
      (answer) => [answer],
      (failure) => [this.value, failure],
    );
    if (turn === this.#asked) Object.assign(this, { value, error });
  }
}
