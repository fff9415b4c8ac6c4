/** The `sample` stage: how often its intervals hold, and how near it is after a tenth of the exact time. */
import assert from 'node:assert/strict';
import { Sluice } from 'sluice-rdf';
import { fromFile } from 'sluice-rdf/streams';
import { firstAnswer } from '../../test/support/refinements.js';
import { againstTruth, coverageOf, seededEstimates } from '../../test/support/samples.js';
import { mean, median, table } from '../support/measure.js';
import { lubm } from '../support/workloads.js';

const CLASSMATES = '?a ub:takesCourse ?c . ?b ub:takesCourse ?c';
const QUERIES = {
  COUNT: `SELECT (COUNT(*) AS ?n) { ${CLASSMATES} }`,
  'COUNT of a cycle': `SELECT (COUNT(*) AS ?n) { ${CLASSMATES} . ?a ub:memberOf ?d . ?b ub:memberOf ?d }`,
  'SUM and AVG': `SELECT (SUM(STRLEN(?name)) AS ?n) (AVG(STRLEN(?name)) AS ?mean) { ${CLASSMATES} . ?c ub:name ?name }`,
  'COUNT by class': `SELECT ?g (COUNT(*) AS ?n) { ${CLASSMATES} . ?c a ?g } GROUP BY ?g`,
  'COUNT by department': `SELECT ?g (COUNT(*) AS ?n) { ${CLASSMATES} . ?a ub:memberOf ?g } GROUP BY ?g`,
};

const percent = (share) => `${(share * 100).toFixed(1)}%`;

export async function run(size) {
  const { name, file, prefixes } = lubm(size);
  const db = await Sluice.open();
  await db.feed(fromFile(file));
  await db.engine.synopses.catchUp();
  const runs = size.tiny ? 20 : 200;
  const rows = [];
  for (const [kind, query] of Object.entries(QUERIES)) {
    const text = prefixes + query;
    const bySize = await seededEstimates(db, text, { runs, sizes: [256, 1024, 4096] });
    const coverage = coverageOf(bySize.flat());
    assert.ok(coverage > 0.85, `${kind}: only ${percent(coverage)} of the intervals hold`);
    const counting = `${prefixes} SELECT (COUNT(*) AS ?n) ${/\{.*\}/.exec(query)[0]}`;
    const [{ n }] = await db.query(counting);
    rows.push([kind, Number(n.value), percent(coverage), ...(await race(db, text, size))]);
  }
  table(
    `${name}: estimates from random walks, ${runs} seeded runs each`,
    [
      'Query',
      'Rows joined',
      'Intervals that hold',
      'none ms',
      'auto ms',
      'Runs with an estimate at a tenth of none',
      'Its mean error',
    ],
    rows,
  );
  await db.close();
}

async function race(db, text, { tiny }) {
  const [none, auto] = [[], []];
  for (let i = 0; i < (tiny ? 1 : 15); i++) {
    none.push(await firstAnswer(db, text, { stages: 'none' }, { keepRows: true }));
    auto.push(await firstAnswer(db, text, { stages: 'auto' }));
  }
  const [noneMs, autoMs] = [none, auto].map((runs) => median(runs.map(({ ms }) => ms)));
  const errors = auto.map(({ stages }) => {
    const early = stages.findLast(
      ({ intervals, elapsedMs }) => intervals && elapsedMs <= noneMs / 10,
    );
    const estimates = early ? againstTruth(early, none[0].rows) : [];
    return mean(estimates.map(({ value, truth }) => Math.abs(value / truth - 1)));
  });
  const known = errors.filter(Number.isFinite);
  return [
    noneMs,
    autoMs,
    `${known.length} of ${errors.length}`,
    known.length > 0 ? percent(mean(known)) : '',
  ];
}
