import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Sluice } from 'sluice-rdf';
import { dumpQuads } from '#src/engine/dump.js';
import { uncertainGraph } from '../../bench/support/uncertain-graphs.js';
import { temporaryFolder } from '../support/stores.js';
import { ask, HEAD, uncertainStore } from '../support/uncertain.js';

const ALL = 'SELECT ?s ?p ?o ?_probability { ?s ?p ?o }';
const p = (probability, given) =>
  `{| sl:probability ${probability} ${given ? `; sl:given <<( ${given} )>>` : ''} |}`;

async function dumpOf(db) {
  let text = '';
  await dumpQuads(db.engine, async (pieces) => {
    for await (const piece of pieces) text += piece;
  });
  return text;
}

const BASE = `:color a sl:ExclusiveProperty . :a :color :red ${p(0.6)}, :blue ${p(0.3)} .
  :x :on 1 ${p(0.5)} . :y :on 1 ${p(0.5, ':x :on 1')} .
  :a :p :b ${p(0.1, ':a :color :red')} ${p(0.2, ':a :color :blue')} .`;

const REFUSALS = [
  ['a probability above 1', `:a :q :b ${p(1.5)} .`, /e\/q> .* from 0 to 1/],
  ['a probability below 0', `:a :q :b ${p(-0.1)} .`, /e\/q> .* from 0 to 1/],
  ['a probability that is no number', `:a :q :b ${p('"high"')} .`, /e\/q> .*"high"/],
  ['exclusive values past 1', `:a :color :green ${p(0.2)} .`, /e\/color>.* sum to 1.1/],
  ['a certain value beside others', ':a :color :green .', /e\/color>.* past 1/],
  ['exclusive values past 1 in one world', `:a :color :green ${p(0.2, ':x :on 1')} .`, /past 1/],
  [
    'a declaration that comes too late',
    ':a :q 1, 2 . :q a sl:ExclusiveProperty .',
    /e\/q>.* past 1/,
  ],
  ['rows that apply at once', `:a :p :b ${p(0.3, ':x :on 1')} .`, /e\/p> .* at once/],
  ['rows that a merge makes apply at once', `:red sl:sameAs :blue ${p(0.1)} .`, /e\/p> .* at once/],
  ['a cycle', `:x :on 1 ${p(0.5, ':y :on 1')} .`, /e\/on> .* cycle/],
  ['a cycle that a merge closes', `:x sl:sameAs :y ${p(0.5)} .`, /e\/on> .* cycle/],
  ['a given that is no triple', ':a :q :b {| sl:probability 1 ; sl:given :x |} .', /triple term/],
  ['a negative weight', '[] sl:member :a, :b ; sl:weight -1 .', /weight/],
  [
    'weights that leave no world',
    '[] sl:member :z ; sl:weight 0 .',
    /e\/z> leave no possible world/,
  ],
  ['a conditional sl:sameAs', `:u sl:sameAs :v ${p(0.5, ':x :on 1')} .`, /no givens/],
  ['an unknown merge function', 'sl:merge sl:function sl:max .', /disjunction/],
];

for (const [name, turtle, message] of REFUSALS) {
  test(`refused, with nothing of the commit stored: ${name}`, async (t) => {
    const db = await uncertainStore(t, BASE);
    const state = async () => [db.status().version, await dumpOf(db), await ask(db, ALL)];
    const before = await state();
    await assert.rejects(db.feed(`${HEAD} :fine :p :too . ${turtle}`), {
      code: 'invalid',
      message,
    });
    await assert.rejects(db.update(`${HEAD} INSERT DATA { :fine :p :too . ${turtle} }`), {
      message,
    });
    assert.deepEqual(await state(), before);
  });
}

test('rounding, and rows that only their ancestors keep apart, are accepted', async (t) => {
  const db = await uncertainStore(
    t,
    `${BASE} :b :color :red ${p(0.6666667)}, :blue ${p(0.3333337)} .
     :warm :on 1 ${p(1, ':a :color :red')} . :cold :on 1 ${p(1, ':a :color :blue')} .
     :c :p :d ${p(0.5, ':warm :on 1')} ${p(1, ':cold :on 1')} .`,
  );
  assert.deepEqual(await ask(db, 'SELECT ?_probability { :c :p :d }'), ['0.6']);
  await assert.rejects(
    db.update(`${HEAD} DELETE DATA { :color a sl:ExclusiveProperty }`),
    /at once/,
  );
});

test('a probability fed again replaces the old one, and goes with its statement', async (t) => {
  const db = await uncertainStore(t, `:a :p :b ${p(0.1)} . :a :p :b ${p(0.2)} .`);
  const now = async () => [await ask(db, 'SELECT ?_probability { :a :p :b }'), db.status().quads];
  assert.deepEqual(await now(), [['0.2'], 3]);
  await db.feed(`${HEAD} :a :p :b ~ :r {| sl:probability 0.3 ; :source :web |} .`);
  await db.feed(`${HEAD} :r sl:probability 0.4 .`);
  assert.deepEqual(await now(), [['0.4'], 4]);
  await db.update(`${HEAD} DELETE { ?s ?p ?o } WHERE { ?s ?p ?o FILTER(?_probability < 0.5) }`);
  assert.deepEqual(await ask(db, 'SELECT ?p { ?s ?p ?o }'), ['reifies', 'source']);
  await db.feed(`${HEAD} :a :p :b .`);
  assert.deepEqual(await now(), [['1'], 3]);
});

test('every input format can give a probability', async (t) => {
  const [statement, double] = [
    '<http://e/a> <http://e/p> <http://e/b>',
    '"0.25"^^<http://www.w3.org/2001/XMLSchema#double>',
  ];
  const lines = [
    `${statement} .`,
    `_:r <http://www.w3.org/1999/02/22-rdf-syntax-ns#reifies> <<( ${statement} )>> .`,
    `_:r <urn:sluice:probability> ${double} .`,
  ];
  const inputs = {
    turtle: `${HEAD} :a :p :b {| :confidence 0.25 |} .`,
    trig: `${HEAD} { :a :p :b ${p(0.25)} }`,
    ntriples: lines.join('\n'),
    patch: `TX .\n${lines.map((line) => `A ${line}\n`).join('')}TC .\n`,
    tsv: 'a\tp\tb\t0.25\n',
  };
  for (const [format, text] of Object.entries(inputs)) {
    const db = await uncertainStore(t, `:a :p :b ${p(0.9)} .`, {
      probabilityPredicate: 'http://e/confidence',
    });
    await db.feed(text, { format, base: 'http://e/' });
    assert.deepEqual(await ask(db, ALL), ['a p b 0.25'], format);
  }
});

test('a dump gives the same probabilities, even fed line by line; so does a reopened store', async (t) => {
  const path = temporaryFolder();
  const first = await Sluice.open({ path });
  await first.feed(uncertainGraph({ vertices: 12, labels: 3, uncertain: 0.5, correlated: true }));
  await first.feed(
    `${HEAD} ${BASE} :a sl:sameAs :c ${p(0.7)} . [] sl:member :c, :d, :e ; sl:weight 2 .`,
  );
  const [dump, expected] = [await dumpOf(first), await ask(first, ALL)];
  await first.close();
  assert.deepEqual(await ask(await uncertainStore(t, '', { path }), ALL), expected);
  const copy = await uncertainStore(t);
  for (const line of dump.trim().split('\n'))
    await copy.feed(line, { format: 'nquads', labels: 'keep' });
  assert.deepEqual(await ask(copy, ALL), expected);
});
