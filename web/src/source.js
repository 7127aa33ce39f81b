// The two places that the monitor's views get their data from.

class Unauthorized extends Error {}

/**
 * @param {string} path
 * @param {Record<string, string>} query
 * @returns {Promise<any>} `null` if there is no such thing.
 */
async function ask(path, query = {}) {
  const parameters = new URLSearchParams(Object.entries({ ...query, segment: route().get('segment') ?? '' }).filter(([, value]) => value));
  const token = sessionStorage.getItem('token');
  const response = await fetch(`api/v1/${path}?${parameters}`, { headers: token ? { Authorization: `Bearer ${token}` } : {} });
  if (response.status === 401) throw new Unauthorized();
  if (response.status === 404 && path.startsWith('incidents/')) return null;
  const body = await response.json();
  if (!response.ok) throw new Error(body.error);
  return body;
}

/** @returns {DataSource} */
function liveSource() {
  return {
    isLive: true,
    status: () => ask('status'),
    incidents: async (address) => (await ask('incidents', { address })).incidents,
    incident: (id) => ask(`incidents/${encodeURIComponent(id)}`),
    subgraphs: async () => (await ask('dominant')).subgraphs,
  };
}

/**
 * @param {MonitorReport} report
 * @returns {DataSource}
 */
function reportSource({ status, incidents, subgraphs }) {
  const blocksOf = (/** @type {Incident} */ { hosts, graph }) => (hosts.length > 0 ? hosts : graph.nodes.map(({ prefix }) => prefix));
  return {
    isLive: false,
    status: async () => status,
    incidents: async (block) => incidents.filter((one) => block === '' || blocksOf(one).some((own) => overlaps(own, block))),
    incident: async (id) => incidents.find((one) => one.id === id) ?? null,
    subgraphs: async () => subgraphs,
  };
}
