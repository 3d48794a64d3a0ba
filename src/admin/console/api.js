// The token lasts as long as the tab and is sent only by this file, so no other site can use it.
export const session = {
  get token() {
    return sessionStorage.getItem('token');
  },
  signIn(token, operator) {
    sessionStorage.setItem('token', token);
    if (operator !== undefined) localStorage.setItem('operator', operator);
  },
  signOut: () => sessionStorage.removeItem('token'),
  get operator() {
    return localStorage.getItem('operator') ?? '';
  },
};

export class RequestError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** A template tag that keeps each value inside one segment of a path. */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map(encodeURIComponent));
}

export function withQuery(address, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value);
  return given.length > 0 ? `${address}?${new URLSearchParams(given)}` : address;
}

/** Keeps the digits of numbers that a double would change. */
export function parseExactly(text) {
  return JSON.parse(text, (_key, value, context) =>
    typeof value === 'number' && context && context.source !== String(value)
      ? JSON.rawJSON(context.source)
      : value,
  );
}

async function request(method, address, body) {
  const headers = {
    Authorization: `Bearer ${session.token}`,
    'X-Operator': encodeURIComponent(session.operator),
  };
  const options = { method, headers, body: body && JSON.stringify(body) };
  const response = await fetch(`api${address}`, options).catch(() => {
    throw new RequestError(0, 'The service does not answer.');
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  const isOurs = error && response.status < 500;
  const fallback = `The service answered ${response.status}; its log names the cause.`;
  throw new RequestError(response.status, isOurs ? error : fallback);
}

/** Calls to the API below one path. */
export function apiAt(base) {
  const json = async (method, address, body) =>
    parseExactly(await (await request(method, base + address, body)).text());
  return {
    get: (address, query) => json('GET', withQuery(address, query)),
    post: (address, body = {}) => json('POST', address, body),
    put: (address, body) => json('PUT', address, body),
    blob: async (address, query) => (await request('GET', base + withQuery(address, query))).blob(),
  };
}
