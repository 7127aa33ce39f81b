// Acknowledging an incident, marking it as expected, and the list of the rules that this makes.

const EXPIRY_DAYS = [1, 7, 30, 90, 365];
const USUAL_EXPIRY_DAYS = 30;
const LONGEST_NOTE = 500;

/** @param {string} message */
function tell(message) {
  byId('notice').textContent = message;
}

/** @param {unknown} error */
function explain(error) {
  if (error instanceof TypeError) return 'the monitor does not answer';
  return error instanceof Error ? error.message : String(error);
}

/**
 * Shows a form over the page, which goes on refreshing behind it.
 * @param {{ title: string, verb: string, done: string }} words
 * @param {Child[]} fields
 * @param {() => Promise<{ saved: boolean }>} send
 */
function showForm({ title, verb, done }, fields, send) {
  const problem = html('p', { class: 'problem', role: 'alert' });
  const submit = html('button', { class: 'primary' }, verb);
  const form = html('form', { class: 'stack' }, html('h2', { id: 'form-title' }, title), ...fields, problem,
    html('div', { class: 'line' }, submit, actionButton('Cancel', 'cancel', () => dialog.close())));
  const dialog = document.body.appendChild(html('dialog', { 'aria-labelledby': 'form-title' }, form));
  dialog.addEventListener('close', () => dialog.remove());
  form.addEventListener('submit', async (event) => {
    event.preventDefault();
    submit.disabled = true;
    try {
      const { saved } = await send();
      dialog.close();
      tell(saved ? done : `${done} It has not been saved, so a restart may undo it: see Health, and --state-dir.`);
      redraw();
    } catch (error) {
      problem.textContent = `That did not work: ${explain(error)}.`;
      submit.disabled = false;
    }
  });
  dialog.showModal();
}

/** @param {Incident} incident */
function acknowledge({ id }) {
  const note = html('input', { id: 'note', maxlength: LONGEST_NOTE, autofocus: '', autocomplete: 'off' });
  showForm(
    { title: 'Acknowledge', verb: 'Acknowledge', done: 'The incident is acknowledged.' },
    [hint('It stays open and visible, and receivers stop paging for it unless it becomes more severe.'), html('label', {}, 'Note (optional)', note)],
    () => ask(`${pathOfIncident(id)}/acknowledge`, { method: 'POST', body: { note: note.value } }));
}

/** @param {Scope} rule */
function ruleScope({ behaviour, traffic }) {
  const hosts = (/** @type {string[]} */ blocks) => commaList(blocks.map(addressLink)) || 'any host';
  return html('ul', { class: 'scope' }, ...traffic.map(({ src, dst, services }) => html('li', {},
    html('b', {}, wordsFor(behaviour).title), ' from ', hosts(src), ' to ', hosts(dst), ` on ${services.join(', ') || 'any service'}`)));
}

/** @param {Incident} incident */
async function markExpected({ id }) {
  const path = `${pathOfIncident(id)}/expected`;
  /** @type {Proposal | void} */
  const proposal = await ask(path).catch((error) => tell(`No rule can be made: ${explain(error)}.`));
  if (!proposal) return;
  const { rule, would_silence: silenced } = proposal;
  const reason = html('input', { id: 'reason', maxlength: LONGEST_NOTE, required: '', autofocus: '', autocomplete: 'off', placeholder: 'Nightly backup' });
  const expiry = html('select', { id: 'expiry' },
    ...EXPIRY_DAYS.map((days) => html('option', { value: days, selected: days === USUAL_EXPIRY_DAYS ? '' : null }, counted(days, 'day'))));
  const leads = silenced.filter(({ lead }) => lead).length;
  const past = `It would have silenced ${counted(silenced.length - leads, 'incident')}${leads > 0 ? ` and ${counted(leads, 'lead')}` : ''}:`;
  showForm(
    { title: 'Mark as expected', verb: 'Save rule', done: 'The rule is in force.' },
    [
      ruleScope(rule),
      hint('This will raise no alert. Anything else that these hosts do still will.'),
      html('div', {}, html('h3', {}, past), html('ol', { id: 'silenced', class: 'items', tabindex: 0 }, ...silenced.map(incidentItem))),
      html('label', {}, 'Reason', reason),
      html('label', {}, 'Expires in', expiry),
    ],
    () => {
      const until = new Date(Date.now() + Number(expiry.value) * 86400000).toISOString();
      return ask(path, { method: 'POST', body: { reason: reason.value, until, traffic: rule.traffic } });
    });
}

/** @param {Rule} rule */
function removeRule(rule) {
  showForm(
    { title: 'Remove this rule?', verb: 'Remove', done: 'The rule is removed.' },
    [ruleScope(rule), hint('This traffic can then raise alerts again.')],
    () => ask(`expected/${encodeURIComponent(rule.id)}`, { method: 'DELETE' }));
}

/**
 * What has been decided about an incident, and the buttons for what is left.
 * @param {Incident} incident
 * @param {Status} status
 */
function decisionBar(incident, { read_only: readOnly }) {
  const { acknowledged, expected_by: rule, can_be_expected: canBeExpected } = incident;
  const buttons = [
    isOpen(incident) && !acknowledged && actionButton('Acknowledge', 'acknowledge', () => acknowledge(incident), 'primary'),
    canBeExpected && !rule && actionButton('Mark as expected…', 'expected', () => markExpected(incident)),
  ];
  return html('div', { class: 'decisions' },
    acknowledged ? html('p', {}, `Acknowledged ${moment(acknowledged.time)} UTC`, acknowledged.note !== '' && html('bdi', {}, `: ${acknowledged.note}`)) : null,
    rule ? html('p', {}, 'This is now expected, by ', html('a', { href: linkTo({ view: 'expected' }), 'data-key': rule }, rule), '.') : null,
    buttons.some(Boolean) && (readOnly === null ? html('div', { class: 'line' }, ...buttons) : hint(`Read-only: ${readOnly}.`)));
}

/**
 * @param {Rule[]} rules
 * @param {Status} status
 */
function rulesView(rules, { read_only: readOnly }) {
  const rulePanel = (/** @type {Rule} */ rule) => html('section', { class: 'panel stack rule' },
    html('div', { class: 'line' }, html('bdi', { class: 'strong' }, rule.reason), html('code', {}, rule.id)),
    ruleScope(rule),
    facts([
      ['Flows silenced', whole(rule.hits)], ['Last silenced (UTC)', rule.last_hit === null ? 'not yet' : moment(rule.last_hit)],
      ['Expires', moment(rule.until)], ['Made', moment(rule.created)],
      ['Made from', html('a', { href: linkTo({ incident: rule.incident }), 'data-key': rule.incident }, rule.incident)]]),
    readOnly === null && html('div', {}, actionButton('Remove', `remove ${rule.id}`, () => removeRule(rule))));
  const intro = rules.length > 0
    ? 'This traffic raises no alert. The allow rules of the configuration file are not listed here.'
    : 'Nothing has been marked as expected. When an incident turns out to be harmless, such as a backup, open it and choose "Mark as expected".';
  return [html('div', { class: 'headline' }, html('h2', {}, 'Expected traffic'), hint(intro)), ...rules.map(rulePanel)];
}
