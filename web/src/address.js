// Addresses and blocks, for the search.

/** @typedef {{ width: number, bits: bigint, length: number }} Block */

/**
 * @param {string} text An address, or a block like 10.0.0.0/8.
 * @returns {Block | null}
 */
function parseBlock(text) {
  const [, address = '', length] = /^([\da-f.:]+)(?:\/(\d+))?$/i.exec(text) ?? [];
  let parts = address.split('.').map((part) => (/^(0|[1-9]\d*)$/.test(part) ? Number(part) : NaN));
  let [width, size] = [32, 8];
  if (address.includes(':')) {
    if (!URL.canParse(`http://[${address}]`)) return null;
    const canonical = new URL(`http://[${address}]`).hostname.slice(1, -1);
    const [front = [], back = []] = canonical.split('::').map((half) => half.split(':').filter(Boolean));
    const gap = Array(8 - front.length - back.length).fill('0');
    [parts, width, size] = [[...front, ...gap, ...back].map((part) => parseInt(part, 16)), 128, 16];
  }
  if (parts.length * size !== width || !parts.every((part) => part < 2 ** size) || Number(length) > width) return null;
  const bits = parts.reduce((sum, part) => (sum << BigInt(size)) | BigInt(part), 0n);
  const block = { width, bits, length: Number(length ?? width) };
  return BigInt.asUintN(width - block.length, bits) === 0n ? block : null;
}

/**
 * @param {string} first
 * @param {string} second
 */
function overlaps(first, second) {
  const [a, b] = [parseBlock(first), parseBlock(second)];
  if (a === null || b === null || a.width !== b.width) return false;
  return (a.bits ^ b.bits) >> BigInt(a.width - Math.min(a.length, b.length)) === 0n;
}
