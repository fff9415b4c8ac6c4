/**
 * An oracle for uncertain data, which shares no code with Sluice: it lists every possible world,
 * matches the query in each, and adds up. Terms are short names.
 *
 * A description has `statements`, a Map from "s p o" to its rows ({ probability, givens }), `sets`
 * ({ members, weight }), `exclusive` predicates and `disjunction`. `same` is sl:sameAs.
 */
export class Invalid extends Error {}

const product = (lists) =>
  lists.reduce((all, list) => all.flatMap((some) => list.map((one) => [...some, one])), [[]]);

function* partitions(references, sets) {
  if (references.length === 0) return yield { entities: [], weight: 1 };
  for (const { members, weight } of sets) {
    if (!members.includes(references[0]) || !members.every((m) => references.includes(m))) continue;
    const rest = references.filter((reference) => !members.includes(reference));
    for (const other of partitions(rest, sets)) {
      const entities = [members.toSorted(), ...other.entities];
      yield { entities, weight: weight ** members.length * other.weight };
    }
  }
}

function identityWorlds({ statements, sets }) {
  const best = new Map();
  const pairs = [...statements].flatMap(([statement, [row]]) => {
    const [a, predicate, b] = statement.split(' ');
    if (predicate !== 'same') return [];
    return { members: [a, b], weight: Math.sqrt(row.probability / (1 - row.probability)) };
  });
  for (const set of [...sets, ...pairs]) {
    const key = set.members.toSorted().join();
    if (!(best.get(key)?.weight > set.weight)) best.set(key, set);
  }
  const references = [...new Set([...best.values()].flatMap(({ members }) => members))];
  for (const one of references) if (!best.has(one)) best.set(one, { members: [one], weight: 1 });
  const all = [...partitions(references, [...best.values()])].filter(({ weight }) => weight > 0);
  const total = all.reduce((sum, { weight }) => sum + weight, 0);
  return all.map(({ entities, weight }) => ({ entities, probability: weight / total }));
}

/** Throws `Invalid` where the description gives no distribution. */
export function possibleWorlds(description) {
  return identityWorlds(description).flatMap(({ entities, probability }) => {
    const entityOf = (term) => entities.find((set) => set.includes(term))?.join('+') ?? term;
    return statementWorlds(description, entityOf).map((world) => ({
      entityOf,
      triples: [...world.holding].map((fact) => fact.split(' ')),
      probability: probability * world.probability,
    }));
  });
}

function statementWorlds({ statements, exclusive, disjunction }, entityOf) {
  const lifted = (statement) =>
    statement.replace(/^(\S+) (\S+) (\S+)$/, (_, s, p, o) => `${entityOf(s)} ${p} ${entityOf(o)}`);
  const variableOf = (fact) =>
    exclusive.includes(fact.split(' ')[1]) ? fact.replace(/ \S+$/, '') : fact;
  const facts = new Map();
  for (const [statement, rows] of statements) {
    if (statement.includes(' same ')) continue;
    facts.set(lifted(statement), [...(facts.get(lifted(statement)) ?? []), { statement, rows }]);
  }
  const chanceOf = (rows, holding) => {
    if (rows.length === 0) return 1;
    const applying = rows.filter(
      ({ givens }) => givens.length > 0 && givens.every((given) => holding.has(lifted(given))),
    );
    if (applying.length > 1) throw new Invalid('two rows');
    return (applying[0] ?? rows.find(({ givens }) => givens.length === 0))?.probability ?? 0;
  };
  const merged = (fact, holding) => {
    const [s, p, o] = fact.split(' ');
    const chances = facts.get(fact).map(({ rows }) => chanceOf(rows, holding));
    if (disjunction && !exclusive.includes(p))
      return 1 - chances.reduce((none, chance) => none * (1 - chance), 1);
    return chances.reduce((a, b) => a + b) / (s.split('+').length * o.split('+').length);
  };

  let worlds = [{ holding: new Set(), probability: 1 }];
  const states = new Map();
  const decide = (variable) => {
    if (states.get(variable) === 'open') throw new Invalid('cycle');
    if (states.has(variable)) return;
    states.set(variable, 'open');
    const values = [...facts.keys()].filter((fact) => variableOf(fact) === variable);
    const tables = values.flatMap((fact) => facts.get(fact));
    for (const given of tables.flatMap(({ rows }) => rows.flatMap(({ givens }) => givens)))
      if (facts.has(lifted(given))) decide(variableOf(lifted(given)));
    states.set(variable, 'done');
    worlds = worlds.flatMap(({ holding, probability }) => {
      const sums = {};
      for (const { statement, rows } of tables) {
        const key = variableOf(statement);
        if ((sums[key] = (sums[key] ?? 0) + chanceOf(rows, holding)) > 1 + 1e-6)
          throw new Invalid('sum');
      }
      const chances = values.map((fact) => merged(fact, holding));
      return [...chances, chances.reduce((rest, chance) => rest - chance, 1)]
        .map((chance, i) => ({
          holding: i < values.length ? new Set([...holding, values[i]]) : holding,
          probability: chance > 1e-12 ? probability * chance : 0,
        }))
        .filter((world) => world.probability > 0);
    });
  };
  for (const fact of facts.keys()) decide(variableOf(fact));
  return worlds;
}

/** Each match of the patterns ("?x p o") as { row, probability }. */
export function matchesIn(worlds, patterns) {
  const found = new Map();
  const parts = patterns.map((pattern) => pattern.split(' '));
  for (const { entityOf, triples, probability } of worlds) {
    const fitting = parts.map((pattern) =>
      triples.filter((triple) =>
        pattern.every((node, i) => node[0] === '?' || entityOf(node) === triple[i]),
      ),
    );
    for (const choice of product(fitting)) {
      const row = {};
      const agrees = (pattern, at) =>
        pattern.every(
          (node, i) => node[0] !== '?' || (row[node] ??= choice[at][i]) === choice[at][i],
        );
      if (!parts.every(agrees)) continue;
      const key = choice.join();
      found.set(key, { row, probability: probability + (found.get(key)?.probability ?? 0) });
    }
  }
  return [...found.values()];
}
