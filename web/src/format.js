// Numbers and times as text. All times are UTC, as in the events.

const MONTHS = ['Jan', 'Feb', 'Mar', 'Apr', 'May', 'Jun', 'Jul', 'Aug', 'Sep', 'Oct', 'Nov', 'Dec'];

/** @param {number} value */
function whole(value) {
  return Math.round(value).toLocaleString('en-US');
}

/** @param {number} value */
function brief(value) {
  return value.toLocaleString('en-US', { notation: 'compact', maximumSignificantDigits: 3 });
}

/** @param {number | null} count `null` if it is not known. */
function byteCount(count) {
  if (count === null) return '';
  const units = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];
  const power = Math.min(Math.max(Math.floor(Math.log10(count * 1.0005) / 3), 0), units.length - 1);
  return `${Number((count / 1000 ** power).toPrecision(3))}\u00a0${units[power]}`;
}

/**
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${whole(count)} ${noun}${Math.round(count) === 1 ? '' : 's'}`;
}

/** @param {number} seconds */
function lasting(seconds) {
  const tenths = (/** @type {number} */ value) => Math.round(value * 10) / 10;
  if (seconds < 1) return `${whole(seconds * 1000)} ms`;
  if (seconds < 60) return `${tenths(seconds)} s`;
  if (seconds < 3 * 3600) return `${tenths(seconds / 60)} min`;
  return seconds < 3 * 86400 ? `${tenths(seconds / 3600)} h` : `${tenths(seconds / 86400)} days`;
}

/** @param {string | number} time */
function day(time) {
  const date = new Date(time);
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

/** @param {string | number} time */
function clock(time) {
  return new Date(time).toISOString().slice(-13, -5).replace(/:00$/, '');
}

/** @param {string | number} time */
function moment(time) {
  return `${day(time)} ${new Date(time).getUTCFullYear()}, ${clock(time)}`;
}

/**
 * @param {string | number} start
 * @param {string | number} end
 */
function timeRange(start, end) {
  return `${moment(start)} to ${day(start) === day(end) ? clock(end) : moment(end)} UTC`;
}

/**
 * @param {string} text
 * @param {number} length
 */
function clipped(text, length) {
  const characters = [...text];
  return characters.length > length ? `${characters.slice(0, length - 1).join('')}…` : text;
}
