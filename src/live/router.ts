/** An index of the standing queries' patterns, so that a commit wakes only those that it concerns. */
import type { Trigger } from '../query/operator.js';
import { UNBOUND } from '../rdf/dictionary.js';
import { RowTable } from '../runtime/row-table.js';
import type { Layer } from '../store/layer.js';
import type { Release } from '../store/term-collector.js';

/** Which of subject (1), predicate (2) and object (4) a trigger names. */
const shapeOf = (trigger: Trigger): number =>
  trigger.reduce((shape, id, i) => shape | (id === UNBOUND ? 0 : 1 << i), 0);

export class Router<Listener> {
  private readonly triggers = new RowTable(3);
  private readonly listeners: (Set<Listener> | undefined)[] = [];
  /** How many triggers have each shape. */
  private readonly shapes = new Int32Array(8);
  private readonly key = new Int32Array(3);

  add(listener: Listener, triggers: readonly Trigger[]): Release {
    for (const trigger of triggers) this.change(trigger, 1).add(listener);
    return () => {
      for (const trigger of triggers) this.change(trigger, -1).delete(listener);
    };
  }

  concernedBy({ added, removed }: Layer): Set<Listener> {
    const { key, triggers } = this;
    const hits = new Set<number>();
    for (let shape = 0; shape < 8; shape++) {
      if (this.shapes[shape] === 0) continue;
      for (const { quads } of [added, removed]) {
        for (let at = 0; at < quads.length; at += 4) {
          for (let i = 0; i < 3; i++) key[i] = shape & (1 << i) ? quads[at + i] : UNBOUND;
          const entry = triggers.find(key);
          if (entry >= 0) hits.add(entry);
        }
      }
    }
    const concerned = new Set<Listener>();
    for (const entry of hits)
      for (const listener of this.listeners[entry]!) concerned.add(listener);
    return concerned;
  }

  private change(trigger: Trigger, amount: number): Set<Listener> {
    this.key.set(trigger);
    this.shapes[shapeOf(trigger)] += amount;
    return (this.listeners[this.triggers.add(this.key, 0, amount)] ??= new Set());
  }
}
