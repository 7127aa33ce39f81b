// The lists that several views share: incidents, leads and hosts.

/** @param {Outline} incident */
function isOpen({ lead, resolved }) {
  return !lead && resolved === null;
}

/** @param {Outline} incident */
function stateTags(incident) {
  return [
    incident.lead ? tag('lead') : tag(incident.severity, incident.severity),
    isOpen(incident) && tag('open', incident.acknowledged ? '' : 'open'),
    Boolean(incident.acknowledged) && tag('acknowledged', 'well'),
    Boolean(incident.expected_by) && tag('expected', 'well'),
  ];
}

/** @param {Outline} incident */
function incidentItem(incident) {
  const { id, behaviour, since, summary, uncertain } = incident;
  const sentence = html('p', { class: 'summary' }, ...linkedSentence(summary));
  // The keyboard reaches these addresses on the incident's own page.
  sentence.querySelectorAll('a').forEach((link) => link.setAttribute('tabindex', '-1'));
  return html('li', {},
    html('div', { class: 'line' },
      html('a', { class: 'title', href: linkTo({ incident: id }), 'data-key': id }, wordsFor(behaviour).title),
      ...stateTags(incident),
      html('time', { datetime: since }, `${day(since)}, ${clock(since)}`)),
    sentence,
    Boolean(uncertain) && hint('Uncertain: only the prefixes of its hosts were kept, and one of them holds this address.'));
}

/**
 * @param {string} key
 * @param {Outline[]} incidents
 * @param {number} count How many are shown at first.
 */
function incidentList(key, incidents, count) {
  return firstFew(key, incidents, count, (shown) => {
    const list = html('ol', { id: key, class: 'items' }, ...shown.map(incidentItem));
    list.addEventListener('keydown', (event) => {
      const titles = [...list.querySelectorAll('a')].filter((link) => link.matches('.title'));
      const at = titles.findIndex((link) => link === document.activeElement);
      const next = titles[{ ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: titles.length - 1 }[event.key] ?? -1];
      if (next === undefined) return;
      event.preventDefault();
      next.focus();
    });
    return list;
  });
}

/**
 * Those that wait for a decision come first, and the most severe of them before the others.
 * @param {Outline[]} incidents Newest first.
 */
function byUrgency(incidents) {
  const rank = (/** @type {Outline} */ one) => {
    if (!isOpen(one)) return 4;
    return one.acknowledged ? 3 : ['high', 'medium', 'low'].indexOf(one.severity);
  };
  return incidents.toSorted((a, b) => rank(a) - rank(b));
}

/**
 * The columns that sum a host's flows.
 * @param {Partial<Usage>[]} rows
 * @returns {Column<Partial<Usage>>[]}
 */
function usageColumns(rows) {
  const hasDirections = rows.some(({ sent_bytes: sent }) => typeof sent === 'number');
  const lacksDirections = rows.some(({ bytes, sent_bytes: sent }) => typeof bytes === 'number' && typeof sent !== 'number');
  return [
    { title: 'Flows', isNumber: true, cell: ({ flows }) => flows !== undefined && whole(flows) },
    { title: 'Failed', isNumber: true, cell: ({ failed }) => (failed ? whole(failed) : '') },
    { title: 'Bytes', isNumber: true, cell: ({ bytes }) => (lacksDirections || !hasDirections) && byteCount(bytes ?? null) },
    { title: 'Sent', isNumber: true, cell: ({ sent_bytes: sent }) => byteCount(sent ?? null) },
    { title: 'Received', isNumber: true, cell: ({ received_bytes: received }) => byteCount(received ?? null) },
  ];
}

/**
 * @param {string} key
 * @param {Talker[]} hosts
 */
function talkerTable(key, hosts) {
  /** @type {Column<Talker>[]} */
  const columns = [{ title: 'Host', cell: ({ address, name }) => hostLink(address, name) }, ...usageColumns(hosts).filter(({ title }) => title !== 'Failed')];
  return firstFew(key, hosts, 10, (shown) => table(columns, shown));
}
