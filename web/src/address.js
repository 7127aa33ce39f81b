// Reads addresses and blocks.

/** @typedef {{ width: number, bits: bigint, length: number }} Block */

/**
 * @param {string} text An address, or a block like 10.0.0.0/8.
 * @returns {Block | null}
 */
function parseBlock(text) {
  const [, address = '', prefix] = /^([\da-f.:]+)(?:\/(\d+))?$/i.exec(text) ?? [];
  const isV6 = address.includes(':');
  const width = isV6 ? 128 : 32;
  const partBits = isV6 ? 16 : 8;
  const parts = isV6 ? partsOfV6(address) : address.split('.').map((part) => (/^(0|[1-9]\d*)$/.test(part) ? Number(part) : NaN));
  const length = Number(prefix ?? width);
  if (parts.length * partBits !== width || !parts.every((part) => part < 2 ** partBits) || length > width) return null;
  const bits = parts.reduce((sum, part) => (sum << BigInt(partBits)) | BigInt(part), 0n);
  return BigInt.asUintN(width - length, bits) === 0n ? { width, bits, length } : null;
}

/** @param {string} address */
function partsOfV6(address) {
  if (!URL.canParse(`http://[${address}]`)) return [];
  const canonical = new URL(`http://[${address}]`).hostname.slice(1, -1);
  const [front = [], back = []] = canonical.split('::').map((half) => half.split(':').filter(Boolean));
  const gap = Array(8 - front.length - back.length).fill('0');
  return [...front, ...gap, ...back].map((part) => parseInt(part, 16));
}

/** @param {string} text */
function isAddress(text) {
  return !text.includes('/') && parseBlock(text) !== null;
}

/**
 * @param {string} outer
 * @param {string} inner
 */
function holds(outer, inner) {
  const wide = parseBlock(outer);
  const narrow = parseBlock(inner);
  if (wide === null || narrow === null || wide.width !== narrow.width || wide.length > narrow.length) return false;
  return (wide.bits ^ narrow.bits) >> BigInt(wide.width - wide.length) === 0n;
}
