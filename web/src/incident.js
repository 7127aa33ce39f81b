// One incident: who, what, since when, and what to do next.

/** @param {Incident} incident */
function edgeTable({ edges, names }) {
  const host = (/** @type {string} */ address) => html('span', {},
    html('a', { class: 'address', href: linkTo({ address }), title: 'Show its incidents' }, address),
    address in names && html('small', {}, ` ${names[address]}`));
  const ports = (/** @type {Edge} */ edge) => (edge.port_count > edge.ports.length ? counted(edge.port_count, 'port') : edge.ports.join(', '));
  /** @type {[string, (edge: Edge) => Child][]} */
  const columns = [
    ['Source', ({ src }) => host(src)],
    ['Destination', ({ dst }) => host(dst)],
    ['>Flows', ({ flows }) => whole(flows)],
    ['>Packets', ({ packets }) => packets !== null && whole(packets)],
    ['>Bytes', ({ bytes }) => bytes !== null && whole(bytes)],
    ['>Ports', ports],
  ];
  const known = columns.filter(([, cell]) => edges.some(cell));
  return table(known.map(([title]) => title), edges.map((edge) => known.map(([, cell]) => cell(edge))));
}

/** @param {Incident} incident */
function incidentView(incident) {
  const { kind, severity, direction, since, resolved, comparison, activity, presence, graph } = incident;
  const atLeast = incident.capped ? '≥ ' : '';
  const lasted = (Date.parse(incident.last_seen) - Date.parse(since)) / 1000;
  const isGrouped = graph.nodes.some(({ hosts }) => hosts > 1);
  return html('article', { id: 'incident', 'aria-label': `Incident ${incident.id}` },
    html('section', { class: 'panel' },
      html('div', { class: 'line' },
        html('b', {}, kind), severityTag(severity), html('span', { class: 'tag' }, direction),
        resolved === null ? html('span', { class: 'tag open' }, 'open') : html('span', { class: 'tag' }, `resolved ${clock(resolved)}`),
        html('code', {}, incident.id)),
      html('h2', {}, incident.summary),
      facts([
        ['Since (UTC)', moment(since)], ['Active for', lasting(lasted)], ['Fired', clock(incident.fired)],
        ['Hosts', atLeast + whole(incident.host_count)], ['Flows', atLeast + whole(incident.flows)],
        ['Score', `${brief(incident.score / incident.threshold)} × threshold`]])),
    panel('Subgraph', `arrows run from the initiator, in flows${isGrouped ? '; hosts are grouped by prefix' : ''}`,
      html('div', { class: 'scrolls' }, drawGraph(graph, incident.summary))),
    html('div', { class: 'thirds' },
      panel('Against the usual', `${comparison.measure} in ${lasting(comparison.seconds)}`, comparisonChart(comparison)),
      panel('Flows', `in each ${lasting(activity.step_seconds)}`, timeChart(activity, 'Its flows over time', 3)),
      panel('Onset', 'w of the term that fired', timeChart(presence, 'The time factor w'))),
    html('div', { class: 'halves' },
      copyable('See its packets', 'a filter for tcpdump', incident.filter),
      copyable('Silence it', 'for the configuration', incident.allow)),
    panel('Edges', incident.edges.length < incident.edge_count ? `the strongest ${incident.edges.length} of ${atLeast}${whole(incident.edge_count)}` : '', edgeTable(incident)));
}
