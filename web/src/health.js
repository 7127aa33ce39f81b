// Whether the monitor sees, saves and tells all that it should.

/**
 * The lines above every view.
 * @param {Status} status
 */
function faultLines({ fault_details: faults }) {
  return faults.map(({ severity, subject, cause, advice }) => html('p', { class: severity },
    html('b', {}, subject === '' ? cause : `${subject}: ${cause}`), `. ${advice}`));
}

/** @param {Status} status */
function healthView({ sources, exporters, dropped, records, slices, warm_up: warmUp, version, time, fault_details: faults, host_history: history }) {
  /** @type {Column<Source>[]} */
  const sourceColumns = [
    { title: 'Source', cell: ({ name }) => name },
    { title: 'Type', cell: ({ type }) => type },
    { title: 'State', cell: ({ fault }) => tag(fault ?? 'working', fault === null ? 'well' : 'high') },
    { title: 'Received', isNumber: true, cell: ({ received }) => whole(received) },
    { title: 'Lost', isNumber: true, cell: ({ lost }) => whole(lost) },
    { title: 'Dropped by the interface', isNumber: true, cell: ({ interface_drops: drops }) => drops > 0 && whole(drops) },
    { title: 'Last heard (UTC)', cell: ({ last_received: last }) => (last === null ? 'never' : moment(last)) },
  ];
  /** @type {Column<Exporter>[]} */
  const exporterColumns = [
    { title: 'Exporter', cell: ({ address }) => addressLink(address) },
    { title: 'Messages', isNumber: true, cell: ({ messages }) => whole(messages) },
    { title: 'Records lost', isNumber: true, cell: ({ lost_records: lost }) => whole(lost) },
    { title: 'Datagrams lost', isNumber: true, cell: ({ lost_datagrams: lost }) => whole(lost) },
    { title: 'Samples dropped', isNumber: true, cell: ({ dropped_samples: lost }) => lost > 0 && whole(lost) },
    { title: 'Its clock', cell: ({ clock_offset: offset }) => offset !== 0 && `${lasting(Math.abs(offset))} ${offset > 0 ? 'ahead' : 'behind'}` },
  ];
  /** @type {Column<[string, number]>[]} */
  const lossColumns = [
    { title: 'Reason', cell: ([reason]) => reason.replaceAll('_', ' ') },
    { title: 'Count', isNumber: true, cell: ([, count]) => whole(count) },
  ];
  const losses = Object.entries(dropped);
  return [
    html('div', { class: 'headline' }, html('h2', {}, faults.length === 0 ? 'No faults' : counted(faults.length, 'fault'))),
    panel('Monitor', `version ${version}`, facts([
      ['Records', whole(records)], ['Time slices', whole(slices)], ['Usual volumes learned', `${whole(100 * warmUp)}%`],
      ['Judged up to', time === null ? 'nothing yet' : `${moment(time)} UTC`]])),
    sources.length > 0 && panel('Sources', '', table(sourceColumns, sources)),
    exporters.length > 0 && panel('Flow exporters', '', firstFew('exporters', exporters, 20, (shown) => table(exporterColumns, shown))),
    panel('Left out', 'rows and records, by reason', losses.length > 0 ? table(lossColumns, losses) : hint('Nothing.')),
    history !== null && panel('Host history', '', facts([
      ['Size', byteCount(history.bytes)], ['Not recorded: no room in the hour', whole(history.over_limit)],
      ['Not recorded: came too fast', whole(history.links_dropped)], ['Hours not saved', whole(history.hours_lost)]])),
  ];
}
