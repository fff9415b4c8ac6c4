import { FALSE, TRUE, UNBOUND, type Dictionary, type TermId } from './dictionary.js';
import { TermCache } from './term-cache.js';
import { FALSE_VALUE, TRUE_VALUE, valueOf, type Value } from './value.js';

/** A dictionary's terms as values. */
export class Terms {
  private readonly values: TermCache<Value>;

  constructor(readonly dictionary: Dictionary) {
    this.values = new TermCache(dictionary, valueOf);
  }

  value(id: TermId): Value | undefined {
    return id === UNBOUND ? undefined : this.values.get(id);
  }

  idOf(value: Value | undefined): TermId {
    if (value === TRUE_VALUE || value === FALSE_VALUE) return value === TRUE_VALUE ? TRUE : FALSE;
    return value ? this.dictionary.intern(value.key) : UNBOUND;
  }
}
