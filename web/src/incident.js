// One incident or lead: what happened, what to decide, and the evidence, plainest first.

/** @param {Owner | null | undefined} owner */
function ownerText(owner) {
  return [owner?.organisation, owner?.asn && `AS${owner.asn}`, owner?.country].filter(Boolean).join(', ');
}

/** @param {string} id Like T1046. */
function techniqueLink(id) {
  const href = `https://attack.mitre.org/techniques/${encodeURIComponent(id)}/`;
  return html('a', { href, target: '_blank', rel: 'noreferrer', 'data-key': id }, id);
}

/**
 * @param {Incident} incident
 * @param {Status} status
 */
function incidentSummary(incident, status) {
  const { behaviour, direction, since, resolved, technique } = incident;
  const atLeast = incident.capped ? '≥ ' : '';
  return html('section', { class: 'panel stack' },
    html('div', { class: 'line' },
      html('b', { class: 'title' }, wordsFor(behaviour).title), ...stateTags(incident), tag(direction),
      resolved !== null && tag(`resolved ${day(resolved)}, ${clock(resolved)}`)),
    html('h2', {}, ...linkedSentence(incident.summary)),
    facts([
      ['Since (UTC)', moment(since)], ['Active for', lasting((Date.parse(incident.last_seen) - Date.parse(since)) / 1000)],
      ['Hosts', atLeast + whole(incident.host_count)], ['Flows', atLeast + whole(incident.flows)],
      ['Services', commaList(incident.services.map(serviceLink))], ['ATT&CK', technique ? techniqueLink(technique) : null]]),
    hint(wordsFor(behaviour).advice),
    decisionBar(incident, status));
}

/** @param {Incident} incident */
function pairPanel({ id, edges, names, owners = {}, edge_count: count, capped }) {
  const host = (/** @type {string} */ address) => hostLink(address, [names[address], ownerText(owners[address])].filter(Boolean).join(' · '));
  /** @type {Column<Edge>[]} */
  const columns = [
    { title: 'From', cell: ({ src }) => host(src) },
    { title: 'To', cell: ({ dst }) => host(dst) },
    { title: 'Ports', cell: ({ ports, port_count: all }) => (all > ports.length ? counted(all, 'port') : ports.join(', ')) },
    { title: 'Flows', isNumber: true, cell: ({ flows }) => whole(flows) },
    { title: 'Packets', isNumber: true, cell: ({ packets }) => packets !== null && whole(packets) },
    { title: 'Bytes', isNumber: true, cell: ({ bytes }) => byteCount(bytes) },
  ];
  const note = edges.length < count ? `the strongest ${edges.length} of ${capped ? '≥ ' : ''}${whole(count)}` : '';
  return fill(panel('Pairs of hosts', note, firstFew(`pairs ${id}`, edges, 5, (shown) => table(columns, shown))), { id: 'pairs' }, []);
}

/** @param {Incident} incident */
function packetPanel({ since, last_seen: last, filter, wireshark }) {
  return panel('Find its packets', `from ${timeRange(since, last)}`, html('div', { class: 'stack' },
    filter !== '' && copyable('tcpdump (BPF)', filter),
    copyable('Wireshark display filter', wireshark)));
}

/** @param {Incident} incident */
function detailSection(incident) {
  const { comparison, presence, score, threshold } = incident;
  return html('details', { class: 'panel' },
    html('summary', { 'data-key': 'details' }, 'Details: how it was found'),
    html('div', { class: 'stack' },
      facts([
        ['Id', html('code', {}, incident.id)], ['Fired (UTC)', incident.fired !== null && moment(incident.fired)], ['Shape', incident.kind],
        ['Evidence', incident.evidence.join(', ').replaceAll('-', ' ')], ['Score', `${brief(score)} nats`], ['Threshold', `${brief(threshold)} nats`]]),
      hint('Nats measure evidence: each one makes the traffic 2.7 times likelier under an attack than otherwise. Salient adds them up over a term, which is a subgraph with a time factor w that says when it was active.'),
      html('div', { class: 'thirds' },
        comparison.observed > 0 && captioned('Against the usual', `${comparison.measure} in ${lasting(comparison.seconds)}`, comparisonChart(comparison)),
        captioned('Onset', 'w of the term that was found', timeChart(presence, 'The time factor w'))),
      copyable('Allow rules for the configuration file. They hide these flows from all detection.', incident.allow)));
}

/**
 * @param {Incident} incident
 * @param {Status} status
 */
function incidentView(incident, status) {
  const { activity, graph } = incident;
  const isGrouped = graph.nodes.some(({ hosts }) => hosts > 1);
  return html('article', { id: 'incident', class: 'stack', 'data-id': incident.id },
    incidentSummary(incident, status),
    html('div', { class: 'columns even' },
      panel('Who', `arrows run from the caller and count flows${isGrouped ? '; hosts are grouped by prefix' : ''}`, drawGraph(graph, incident.summary)),
      panel('When', `flows in each ${lasting(activity.step_seconds)}`, timeChart(activity, 'Its flows over time', { margin: 3 }))),
    flowPanel(incident),
    pairPanel(incident),
    packetPanel(incident),
    detailSection(incident));
}
