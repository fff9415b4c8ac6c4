/** The worked examples of the papers, rebuilt from their text. */
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { bag, follow, PREFIXES, short, storeWith } from '../support/stores.js';

const candidatesOf = (watched, name) =>
  watched
    .stages()
    .map(({ stage, candidates }) => [stage, candidates[name]?.terms.map(short).sort().join(' ')]);

test('Tran et al., table 1: ?x narrows stage by stage with k = 2', async (t) => {
  const data = `
    :p1 :age 29 ; :worksAt :i1 ; :authorOf :a1 ; :knows :p3 .
    :p3 :age 29 ; :worksAt :i2 ; :authorOf :a2 ; :knows :p1 .
    :p5 :age 29 ; :worksAt :i1 ; :authorOf :a1 .
    :p6 :age 29 .
    :p2 :supervise :p1 . :p4 :supervise :p3 .
    :i1 :name "AIFB" ; :partOf :u1 . :i2 :name "IPD" ; :partOf :u1 . :u1 :name "KIT" .
    :a1 :conference :c1 . :a2 :conference :c1 . :c1 :name "ICDE" .`;
  const db = await storeWith(t, data, { neighborhoodRadius: 2 });
  const query = `SELECT ?x { ?x :age 29 ; :worksAt ?z ; :authorOf ?y . ?w :supervise ?x .
    ?z :name "AIFB" ; :partOf ?u . ?u :name "KIT" . ?y :conference ?v . ?v :name "ICDE" }`;
  const watched = follow(db, PREFIXES + query, { stages: ['entity', 'neighborhood', 'structure'] });
  assert.deepEqual(bag(await watched.rows()), ['x=:p1']);
  assert.deepEqual(candidatesOf(watched, 'x'), [
    ['entity', ':p1 :p3 :p5 :p6'],
    ['neighborhood', ':p1 :p3 :p5'],
    ['structure', ':p1 :p3'],
  ]);
});

const PRESIDENTS = `
  :Lincoln :hasName "Abraham Lincoln" ; :bornOn "1809-02-12" ; :diedOn "1865-04-15" ; :diedIn :Washington .
  :Washington :hasName "Washington D.C." ; :founded 1790 ; a :City .
  :UnitedStates :hasName "United States" ; :capital :Washington ; a :Country .
  :Witherspoon a :Actor ; :bornOn "1976-03-22" ; :bornIn :NewOrleans ; :hasName "Reese Witherspoon" .
  :NewOrleans :founded 1718 ; a :City ; :locatedIn :UnitedStates .`;

for (const [kind, patterns] of Object.entries({
  exact: '?m :bornOn "1809-02-12" ; :diedOn "1865-04-15"',
  wildcard:
    '?m :bornOn ?bd ; :diedOn ?dd FILTER(REGEX(STR(?bd), "02-12") && REGEX(STR(?dd), "04-15"))',
})) {
  test(`gStore: the ${kind} Lincoln query is answered from the tree's candidates`, async (t) => {
    const db = await storeWith(t, PRESIDENTS);
    const watched = follow(db, `${PREFIXES} SELECT ?name { ?m :hasName ?name . ${patterns} }`, {
      stages: ['signature'],
    });
    assert.deepEqual(bag(await watched.rows()), ['name="Abraham Lincoln"']);
    assert.deepEqual(candidatesOf(watched, 'm'), [['signature', ':Lincoln']]);
  });
}
