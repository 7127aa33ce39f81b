// The running monitor as a source of data, through its API.

class Unauthorized extends Error {}

/** An answer of the API that says what is wrong. */
class Refused extends Error {
  /**
   * @param {string} message
   * @param {number} code
   */
  constructor(message, code) {
    super(message);
    this.code = code;
  }
}

/**
 * @param {string} path
 * @param {{ method?: string, query?: Record<string, string>, body?: object }} request
 * @returns {Promise<any>}
 */
async function ask(path, { method = 'GET', query = {}, body } = {}) {
  const parameters = Object.entries({ ...query, segment: route().get('segment') ?? '' }).filter(([, value]) => value);
  const token = sessionStorage.getItem('token');
  const response = await fetch(`api/v1/${path}?${new URLSearchParams(parameters)}`, {
    method,
    headers: { ...(token && { Authorization: `Bearer ${token}` }), ...(body && { 'Content-Type': 'application/json' }) },
    body: body && JSON.stringify(body),
  });
  if (response.status === 401) throw new Unauthorized('The token is no longer right.');
  const answer = await response.json();
  if (!response.ok) throw new Refused(answer.error, response.status);
  return answer;
}

/** @param {string} id */
function pathOfIncident(id) {
  return `incidents/${encodeURIComponent(id)}`;
}

/** @returns {DataSource} */
function liveSource() {
  const incident = async (/** @type {string} */ id) => {
    try {
      const [fields, sample] = await Promise.all([ask(pathOfIncident(id)), ask(`${pathOfIncident(id)}/flows`)]);
      return { ...fields, sample };
    } catch (error) {
      if (error instanceof Refused && error.code === 404) return null;
      throw error;
    }
  };
  return {
    isLive: true,
    status: () => ask('status'),
    search: (q) => ask('search', { query: { q } }),
    incident,
    host: (address) => ask(`hosts/${encodeURIComponent(address)}`),
    rules: async () => (await ask('expected')).rules,
    subgraphs: async () => (await ask('dominant')).subgraphs,
  };
}
