// Small charts in SVG.

/** Lengths between the marks of a time axis, in seconds. */
const MARK_STEPS = [1, 5, 15, 60, 120, 300, 900, 1800, 3600, 7200, 21600, 43200, 86400, 172800, 604800, 2419200];

/**
 * @param {number} width
 * @param {number} height
 * @param {string} label
 * @param {...Child} children
 */
function figure(width, height, label, ...children) {
  return svg('svg', { viewBox: `0 0 ${width} ${height}`, role: 'img', 'aria-label': label }, ...children);
}

/**
 * @param {[number, number]} from
 * @param {[number, number]} to
 * @returns {(value: number) => number}
 */
function scale([low, high], [start, end]) {
  return (value) => start + ((value - low) / (high - low || 1)) * (end - start);
}

/**
 * @param {number} x
 * @param {number} y
 * @param {string} style
 * @param {string} words
 */
function label(x, y, style, words) {
  return svg('text', { x, y, class: style }, words);
}

/**
 * @param {[number, number]} span In milliseconds since 1970.
 * @param {(time: number) => number} x
 * @param {[number, number]} heights The top and bottom of the grid lines.
 * @param {number} most
 */
function timeMarks([start, end], x, [top, bottom], most) {
  const least = (end - start) / most / 1000;
  const step = 1000 * (MARK_STEPS.find((seconds) => seconds >= least) ?? Math.ceil(least / 86400) * 86400);
  const marks = [];
  for (let time = Math.ceil(start / step) * step; time <= end; time += step) {
    marks.push(svg('line', { x1: x(time), x2: x(time), y1: top, y2: bottom, class: 'grid' }));
    marks.push(label(x(time), bottom + 15, 'muted middle', time % 86400000 === 0 ? day(time) : clock(time)));
  }
  return marks;
}

/**
 * @param {Series} series
 * @returns {[number, number]}
 */
function spanOf({ points, step_seconds: step }) {
  return [Date.parse(points[0]?.[0] ?? ''), Date.parse(points.at(-1)?.[0] ?? '') + step * 1000];
}

/**
 * @param {Series} series
 * @param {(time: number) => number} x
 * @param {(value: number) => number} y
 * @param {string} style
 */
function bars({ points, step_seconds: step }, x, y, style) {
  return points.map(([start, value]) => {
    const left = x(Date.parse(start));
    const right = x(Date.parse(start) + step * 1000);
    const gap = right - left > 5 ? 1 : 0;
    // A little traffic must not look like none.
    const height = Math.max(Math.abs(y(0) - y(value)), value === 0 ? 0 : 1.5);
    const box = { x: left + gap, width: Math.max(right - left - 2 * gap, 1), y: value < 0 ? y(0) : y(0) - height, height };
    return svg('rect', { ...box, class: style }, svg('title', {}, `${moment(start)}: ${brief(value)}`));
  });
}

/**
 * @param {Series} series
 * @param {string} name
 * @param {{ span?: [number, number], margin?: number, unit?: (value: number) => string }} options
 *   `margin` is the steps of silence to show on each side, and `unit` writes the top of the scale.
 */
function timeChart(series, name, { span: [first, last] = spanOf(series), margin = 0, unit = brief } = {}) {
  if (series.points.length === 0) return hint('None.');
  const room = margin * series.step_seconds * 1000;
  /** @type {[number, number]} */
  const span = [first - room, last + room];
  const values = series.points.map(([, value]) => value);
  const highest = Math.max(...values);
  const x = scale(span, [56, 382]);
  const y = scale([Math.min(0, ...values), highest], [98, 10]);
  return figure(400, 120, name,
    ...timeMarks(span, x, [10, 98], 5),
    label(50, 15, 'muted end', unit(highest)),
    label(50, y(0) + 3, 'muted end', '0'),
    ...bars(series, x, y, 'bar'),
    svg('line', { x1: 56, x2: 382, y1: y(0), y2: y(0), class: 'axis' }));
}

/** @param {Incident['comparison']} comparison */
function comparisonChart({ observed, usual, measure }) {
  const length = scale([0, Math.max(observed, usual)], [0, 260]);
  const row = (/** @type {number} */ y, /** @type {string} */ name, /** @type {number} */ value, /** @type {string} */ style) => svg('g', {},
    label(78, y + 17, 'muted end', name),
    svg('rect', { x: 86, y, width: Math.max(length(value), 2), height: 26, rx: 2, class: style }),
    label(92 + Math.max(length(value), 2), y + 17, 'strong', brief(value)));
  return figure(400, 120, `${whole(observed)} ${measure} observed, and usually up to ${whole(usual)}`,
    row(18, 'Observed', observed, 'alarm'),
    row(58, 'Usual top', usual, 'quiet'));
}
