// What is shown is all in the page's address, so that it can be linked to. These make such links.

function route() {
  return new URLSearchParams(location.hash.slice(1));
}

/** @param {Record<string, string>} parts The segment stays, unless it is one of them. */
function linkTo(parts) {
  const all = Object.entries({ segment: route().get('segment') ?? '', ...parts });
  return `#${new URLSearchParams(all.filter(([, value]) => value !== ''))}`;
}

/** @param {string} block An address leads to its host, and a block to a search. */
function linkToHosts(block) {
  return linkTo(isAddress(block) ? { host: block } : { q: block });
}

/** @param {string} block */
function addressLink(block) {
  return html('a', { class: 'address', href: linkToHosts(block), 'data-key': block }, block);
}

/**
 * @param {string} address
 * @param {string | null | undefined} name
 */
function hostLink(address, name) {
  return html('span', { class: 'host' }, addressLink(address), name ? html('bdi', {}, name) : null);
}

/** @param {string} service Like `tcp/445`, which leads to a search. One without a port does not. */
function serviceLink(service) {
  return service.includes('/') ? html('a', { href: linkTo({ q: service }), 'data-key': service }, service) : service;
}

/** @param {Child[]} items */
function commaList(items) {
  return items.length > 0 && html('span', {}, ...items.flatMap((item, at) => (at === 0 ? [item] : [', ', item])));
}

/**
 * A sentence in which every address and block is a link.
 * @param {string} sentence
 */
function linkedSentence(sentence) {
  // A number stays on one line with its unit.
  const pieces = sentence.replace(/(?<=\d) (?=(?:[kMGT]?B|ms|s|min|h)\b)/g, '\u00a0').split(/((?<![\w.:-])[\da-f:][\da-f.:]*[\da-f:](?:\/\d+)?(?![\w-]|\.\w))/i);
  return pieces.map((piece, at) => (at % 2 === 1 && parseBlock(piece) !== null ? addressLink(piece) : piece));
}
