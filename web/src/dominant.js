// The dominant subgraphs: the groups of hosts that carry most of the network's traffic.

/** @param {Subgraph} subgraph */
function dominantPanel({ term, edges, hubs, w, since, time, share, host_count: hosts, edge_count: pairs }) {
  const addresses = [...new Set(edges.flatMap(({ src, dst }) => [src, dst]))];
  const graph = {
    nodes: addresses.map((prefix) => ({ prefix, hosts: 1, hub: hubs.includes(prefix), name: null })),
    arrows: edges.map(({ src, dst, flows }) => ({ src: addresses.indexOf(src), dst: addresses.indexOf(dst), flows, pairs: 1 })),
  };
  const step = (Date.parse(time) - Date.parse(since)) / w.length;
  /** @type {[string, number][]} */
  const points = w.map((value, at) => [new Date(Date.parse(since) + at * step).toISOString(), value]);
  return panel(`Group ${term}`, `its ${counted(edges.length, 'strongest pair')}, in flows`,
    html('div', { class: 'beside' },
      drawGraph(graph, `The strongest pairs of group ${term}`),
      html('div', {},
        facts([['Share', `${whole(100 * share)}%`], ['Hosts', whole(hosts)], ['Pairs', whole(pairs)]]),
        html('h3', {}, 'When it was active'),
        timeChart({ step_seconds: step / 1000, points }, `When group ${term} was active`))));
}

/** @param {Subgraph[]} subgraphs */
function dominantView(subgraphs) {
  const [first] = subgraphs;
  const intro = first === undefined
    ? 'There are none to show yet. They appear after a few minutes of traffic, unless dominant.enabled is off.'
    : `The groups of hosts that talked most from ${timeRange(first.since, first.time)}. They are mostly busy servers with their clients, and raise no alert.`;
  return [html('div', { class: 'headline' }, html('h2', {}, 'Dominant groups'), hint(intro)), ...subgraphs.map(dominantPanel)];
}
