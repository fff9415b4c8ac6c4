import { PREFIXES, short, storeWith } from './stores.js';

export const SL = 'PREFIX sl: <urn:sluice:>\n';
export const HEAD = PREFIXES + SL;

export const uncertainStore = (t, trig = '', options = {}) => storeWith(t, SL + trig, options);

/** A term's last name, and `a+b` for a merged entity. */
export function nameOf(term) {
  if (term.termType === 'Literal') return term.value;
  const merged = /^urn:sluice:merged:(.*)/.exec(term.value);
  const iris = merged ? merged[1].split(',').map(decodeURIComponent) : [term.value];
  return iris.map((iri) => iri.replace(/.*[/#:]/, '')).join('+') || short(term);
}

/** Each row as its values, in the order selected. */
export const plain = (rows) => rows.map((row) => Object.values(row).map(nameOf).join(' '));

export const ask = async (db, query) => plain(await db.query(HEAD + query)).sort();
