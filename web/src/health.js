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
function healthView({ sources, dropped, records, slices, warm_up: warmUp, version, time, fault_details: faults, host_history: history }) {
  /** @type {Column<Source>[]} */
  const sourceColumns = [
    { title: 'Source', cell: ({ name }) => name },
    { title: 'Type', cell: ({ type }) => type },
    { title: 'State', cell: ({ fault }) => tag(fault ?? 'working', fault === null ? 'well' : 'high') },
    { title: 'Received', isNumber: true, cell: ({ received }) => whole(received) },
    { title: 'Lost', isNumber: true, cell: ({ lost }) => whole(lost) },
    { title: 'Last heard (UTC)', cell: ({ last_received: last }) => (last === null ? 'never' : moment(last)) },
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
    panel('Left out', 'rows and records, by reason', losses.length > 0 ? table(lossColumns, losses) : hint('Nothing.')),
    history !== null && panel('Host history', '', facts([
      ['Size', byteCount(history.bytes)], ['Not recorded: over the limit of hosts', whole(history.over_limit)],
      ['Not recorded: came too fast', whole(history.links_dropped)], ['Hours not saved', whole(history.hours_lost)]])),
  ];
}
