// A saved report as a source of data. Its search follows the API's.

/**
 * @param {Incident} incident
 * @param {string} block
 * @returns {'certain' | 'uncertain' | null}
 */
function involvement({ hosts, hubs, edges, graph }, block) {
  const known = [...hosts, ...hubs, ...edges.flatMap(({ src, dst }) => [src, dst]), ...graph.nodes.map(({ prefix }) => prefix)];
  if (known.some((own) => holds(block, own))) return 'certain';
  return hosts.length === 0 && graph.nodes.some(({ prefix }) => holds(prefix, block)) ? 'uncertain' : null;
}

/**
 * @param {MonitorReport} report
 * @param {string} text
 * @returns {{ ofIncident: (incident: Incident) => string | boolean | null, ofHost: (host: Host) => boolean }}
 */
function matchersFor(report, text) {
  if (parseBlock(text) !== null) {
    return { ofIncident: (incident) => involvement(incident, text), ofHost: ({ address }) => holds(text, address) };
  }
  const [, port] = /^(?:(?:tcp|udp|sctp|port)[/ ])?(\d+)$/i.exec(text) ?? [];
  if (port !== undefined) {
    const isOnPort = (/** @type {string} */ service) => service.endsWith(`/${Number(port)}`);
    return {
      ofIncident: ({ services, edges }) => services.some(isOnPort) || edges.some(({ ports }) => ports.includes(Number(port))),
      ofHost: ({ services }) => [...services.outgoing, ...services.incoming].some(({ service }) => isOnPort(service)),
    };
  }
  const hasText = (/** @type {string} */ name) => name.toLowerCase().includes(text.toLowerCase());
  const ofHost = (/** @type {Host} */ { names }) => names.some(({ name }) => hasText(name));
  const named = report.hosts.filter(ofHost).map(({ address }) => address);
  return {
    ofIncident: ({ behaviour, names, hosts }) => behaviour === text.toLowerCase() || Object.values(names).some(hasText) || named.some((host) => hosts.includes(host)),
    ofHost,
  };
}

/**
 * @param {MonitorReport} report
 * @param {string} text
 * @returns {Found}
 */
function searchReport(report, text) {
  if (text === '') return { incidents: report.incidents, leads: report.leads, ...report.busiest };
  const { ofIncident, ofHost } = matchersFor(report, text);
  const matching = (/** @type {Incident[]} */ all) => all.flatMap((incident) => {
    const match = ofIncident(incident);
    return match ? [{ ...incident, uncertain: match === 'uncertain' }] : [];
  });
  const hosts = report.hosts.filter(ofHost).map(({ address, name }) => ({ address, name }));
  return { incidents: matching(report.incidents), leads: matching(report.leads), hosts, hosts_since: null, history_error: null };
}

/**
 * @param {MonitorReport} report
 * @returns {DataSource}
 */
function reportSource(report) {
  const host = async (/** @type {string} */ address) => {
    const { incidents, leads } = searchReport(report, address);
    const none = { outgoing: [], incoming: [] };
    const absent = {
      address, name: null, names: [], owner: null, lists: [], first_seen: null, last_seen: null, totals: null, activity: null, peers: none, services: none,
      history_error: 'a report holds the traffic only of its leading hosts. Replay with --serve to see that of every host',
    };
    return { ...(report.hosts.find((one) => holds(address, one.address)) ?? absent), incidents, leads };
  };
  return {
    isLive: false,
    status: async () => report.status,
    search: async (text) => searchReport(report, text),
    incident: async (id) => [...report.incidents, ...report.leads].find((one) => one.id === id) ?? null,
    host,
    rules: async () => report.rules,
    subgraphs: async () => report.subgraphs,
  };
}
