import assert from 'node:assert/strict';
import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { decodeText } from '#streams/encodings.js';
import { cutEvery, read } from '../support/reading.js';

const RDF = 'http://www.w3.org/1999/02/22-rdf-syntax-ns#';
const XSD = 'http://www.w3.org/2001/XMLSchema#';
const STATEMENT = '<urn:s> <urn:p> "Ærø €"';
const xml = (body, prolog = '') =>
  `${prolog}<rdf:RDF xmlns:rdf="${RDF}" xmlns:u="urn:">\n<rdf:Description rdf:about="urn:s">${body}</rdf:Description>\n</rdf:RDF>\n`;
const DOCUMENTS = {
  ntriples: `${STATEMENT} .\n`,
  turtle: `# a comment\nPREFIX u: <urn:>\nu:s u:p "Ærø €" .\n`,
  rdfxml: xml('<u:p>Ærø €</u:p>', '<?xml version="1.0"?>\n'),
  jsonld: '{\n "@id": "urn:s",\n "urn:p": "Ærø €"\n}\n',
  patch: `TX .\nA ${STATEMENT} .\nTC .\n`,
  tsv: 'urn:s\turn:p\t"Ærø €"\n',
};
const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVINGS = {
  'a byte order mark': (text) => Buffer.from(`\ufeff${text}`),
  'UTF-16': (text) => utf16(`\ufeff${text}`),
  'big-endian UTF-16 without a mark': (text) => utf16(text).swap16(),
  'UTF-32': (text) =>
    Buffer.from(Uint32Array.from(`\ufeff${text}`, (c) => c.codePointAt(0)).buffer),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  CR: (text) => Buffer.from(text.replaceAll('\n', '\r')),
  'no last newline': (text) => Buffer.from(text.trimEnd()),
  'empty lines': (text) => Buffer.from(`\n \n${text.replaceAll('\n', '\n\n')}`),
  'gzipped UTF-16': (text) => gzipSync(utf16(`\ufeff${text}`)),
};
const where = ({ error }) => [error?.code, error?.line, error?.column];

for (const [format, text] of Object.entries(DOCUMENTS)) {
  test(`${format} reads the same however it is saved, named and cut`, async () => {
    for (const [saving, save] of Object.entries(SAVINGS)) {
      for (const options of [
        { format },
        {},
        { name: 'x.NT' },
        { name: 'x.owl' },
        { name: 'x.ttl' },
      ]) {
        for (const length of [1, 1000]) {
          const { lines, error } = await read(cutEvery(save(text), length), options);
          const context = `${saving}, ${JSON.stringify(options)}, ${length}: ${error}`;
          assert.deepEqual([lines, error], [[STATEMENT], undefined], context);
        }
      }
    }
  });

  test(`${format}: a legacy encoding is read when named, and else refused`, async () => {
    const bytes = Buffer.from(text.replace('€', '\x80'), 'latin1');
    assert.deepEqual((await read(bytes, { encoding: 'latin-1' })).lines, [STATEMENT]);
    const { error, lines } = await read(bytes, { format });
    const before = text.slice(0, text.indexOf('Æ')).split('\n');
    assert.deepEqual(where({ error }), ['encoding', before.length, before.at(-1).length + 1]);
    assert.deepEqual(lines, []);
  });

  test(`${format}: a long literal is refused by the name of its limit`, async () => {
    assert.ifError((await read(text, { format, limits: { literalBytes: 9 } })).error);
    const { error } = await read(text, { format, limits: { literalBytes: 8 } });
    assert.match(`${error.code} ${error.message}`, /^limit .*--max-literal-bytes/);
  });
}

test('XML and a media type may declare an encoding', async () => {
  const latin = (text) => Buffer.from(text, 'latin1');
  const declared = xml('<u:p>é</u:p>', '<?xml version="1.0" encoding="ISO-8859-1"?>');
  assert.deepEqual((await read(cutEvery(latin(declared), 3))).lines, ['<urn:s> <urn:p> "é"']);
  const { lines } = await read(latin('<urn:s> <urn:p> "é" .'), {
    format: 'text/turtle; charset=ISO-8859-1',
  });
  assert.deepEqual(lines, ['<urn:s> <urn:p> "é"']);
});

test('a query file is decoded as data is', () => {
  assert.equal(decodeText(utf16('\ufeffASK { "😀" }')), 'ASK { "😀" }');
  assert.throws(() => decodeText(Buffer.from('ASK\n{ "é" }', 'latin1')), { line: 2, column: 4 });
  assert.throws(() => decodeText(utf16('\ufeffASK \ud83d')), { code: 'encoding', column: 5 });
});

test('what is not data is named for what it is', async () => {
  assert.match((await read('<!DOCTYPE html>\n<p>Not found')).error.message, /web page/);
  assert.match((await read('PK\x03\x04....')).error.message, /zip archive/);
  assert.match((await read(gzipSync(DOCUMENTS.turtle).subarray(0, -9))).error.message, /cut short/);
});

test('input that starts as N-Triples may go on as N-Quads or TriG', async () => {
  const text = '<a:s> <a:p> <a:o> .\n<a:s> <a:p> <a:o> <a:g> .\n<a:h> {\n <a:s> a <a:T> }\n<a:s> ?';
  for (const length of [1, 1000]) {
    const result = await read(cutEvery(Buffer.from(text), length));
    assert.deepEqual(
      result.rows.map((row) => row[3]),
      ['', '<a:g>', '<a:h>'],
    );
    assert.deepEqual(where(result), ['syntax', 5, 7]);
  }
});

test('a comment may follow the keyword a directly', async () => {
  const { lines } = await read('PREFIX : <urn:>\n:x a# note\n:T .');
  assert.deepEqual(lines, [`<urn:x> <${RDF}type> <urn:T>`]);
});

test('an error is placed at its token, however the input is cut', async () => {
  const cases = [
    ['ntriples', '<a:s> <a:p> <a:o> .\r\n<a:s>    <a:p>     oops .\n', 2, 20],
    ['ntriples', '<a:s> <a:p> "x"^^  5 .\n', 1, 20],
    ['ntriples', '<a:s> <a:p> <relative> .\n', 1, 13],
    [undefined, '<a:s> <a:p> <a:o> .\n<a:s> <a:p> <a:o>\n<a:s> <a:p> <a:o> .', 2, 18],
    ['patch', 'TX .\n  D <a:s><a:p>%o .\n', 2, 15],
    ['turtle', '<a:s> <a:p> # why\n\n      %o .\n', 3, 7],
    ['turtle', '<a:s> <a:p> """one\r\ntwo"""   ! .\n', 2, 10],
    ['turtle', '<a:s> <a:p>   """one\nbad \\q""" .\n', 1, 15],
    ['turtle', '<a:s> <a:p> 1 .\n\t<a:s>  <relative>  2 .\n', 2, 9],
    ['turtle', '<a:s> <a:p> 1 .   "open\n', 1, 19],
    ['tsv', 'a:s\ta:p\ta:o\t0.5\na:s\ta:p\ta:o\t1.5\n', 2, 13],
    ['jsonld', '{"@id": "a:é",\n "a:p": oops}', 2, 9],
  ];
  for (const [format, text, line, column] of cases) {
    for (const length of [1, 7, 1000]) {
      const result = await read(cutEvery(Buffer.from(text), length), { format });
      assert.deepEqual(where(result), ['syntax', line, column], `${text} by ${length}`);
    }
  }
});

test('a table may have a title, a header, decimal commas and quotes from a spreadsheet', async () => {
  const base = 'http://x/';
  const clean = await read('a\tknows\tb c\t0.5\na\tname\t"A"@en\n', { base });
  assert.deepEqual(clean.lines, [
    '<http://x/a> <http://x/knows> <http://x/b%20c>',
    `_:bb0 <${RDF}reifies> ["<http://x/a>","<http://x/knows>","<http://x/b%20c>"]`,
    `_:bb0 <urn:sluice:probability> "0.5"^^<${XSD}decimal>`,
    '<http://x/a> <http://x/name> "A"@en',
  ]);
  for (const text of [
    'My facts\t\t\t\n\nSubject\tPredicate\tObject\tProbability\na\tknows\tb c\t0,5\n\t\t\t\na\tname\t"A"@en\t\n',
    '"a"\t"knows"\t"b c"\t"50%"\n"a"\t"name"\t"""A""@en"\n',
    'score\thead\ttail\trelation\n0.5\ta\tb c\tknows\n\ta\t"A"@en\tname\n',
  ])
    assert.deepEqual((await read(text, { base, name: 'x.tsv' })).lines, clean.lines, text);
  assert.deepEqual((await read('a\tb\tc', { base: 'urn:x#' })).lines, [
    '<urn:x#a> <urn:x#b> <urn:x#c>',
  ]);
  const short = await read('subject\tpredicate\tprobability\na\tb\t0.5', { base });
  assert.match(short.error.message, /no column for the object/);
  assert.match((await read('a\tb\tc')).error.message, /needs a base/);
  assert.match(
    (await read('a,b,c\nd,e,f', { base, format: 'tsv' })).error.message,
    /no tab \(line 1/,
  );
});

test('RDF/XML keeps all of a text, and a lone node its name', async () => {
  const { lines } = await read(
    xml(
      '<u:p>a<!-- -->b<![CDATA[<c>]]></u:p><u:q rdf:parseType="Literal"><i t="&quot;">&lt;</i></u:q>',
    ),
  );
  assert.deepEqual(lines, [
    '<urn:s> <urn:p> "ab<c>"',
    `<urn:s> <urn:q> "<i t="&quot;">&lt;</i>"^^<${RDF}XMLLiteral>`,
  ]);
  const lone = await read(`<u:T xmlns:u="urn:" xmlns:rdf="${RDF}" rdf:about="urn:s"/>`);
  assert.deepEqual(lone.lines, [`<urn:s> <${RDF}type> <urn:T>`]);
});

test('a document that is cut short is an error', async () => {
  for (const format of ['rdfxml', 'jsonld', 'patch', 'turtle']) {
    const text = DOCUMENTS[format];
    const { error } = await read(text.slice(0, text.indexOf('€') + 2), { format });
    assert.equal(error?.code, 'syntax', format);
  }
});

test('XML entities may nest, within a limit, and are never fetched', async () => {
  const using = (entities) => read(xml('<u:p>&e;</u:p>', `<!DOCTYPE x [${entities}]>`));
  assert.deepEqual((await using(`<!ENTITY d "it's"><!ENTITY e "&d;&#33;">`)).lines, [
    `<urn:s> <urn:p> "it's!"`,
  ]);
  const levels = Array.from(
    { length: 12 },
    (_, i) => `<!ENTITY l${i + 1} "${`&l${i};`.repeat(10)}">`,
  );
  const { error } = await using(`<!ENTITY l0 "">${levels.join('')}<!ENTITY e "&l12;">`);
  assert.match(`${error.code} ${error.message}`, /^limit .*--max-entity-bytes/);
  assert.match((await using('<!ENTITY e SYSTEM "other.txt">')).error.message, /external/);
  assert.match((await using('<!ENTITY e "&e;">')).error.message, /contains itself/);
});

test('JSON-LD takes a late context, and drops no relative IRI in silence', async () => {
  const late = '{"@id": "s", "p": {"@id": "_:a b"}, "@context": {"p": "urn:p"}}';
  assert.match(
    (await read(late, { base: 'http://x/' })).lines[0],
    /^<http:\/\/x\/s> <urn:p> _:\w+$/,
  );
  assert.match((await read(late)).error.message, /"s" is a relative IRI/);
});

test('JSON-LD applies the context of a type that comes last', async () => {
  const node = (n) => ({
    '@id': `a:${n}`,
    p: { p: n, '@id': 'a:in' },
    '@type': n > 1 ? ['T'] : 'U',
  });
  const context = { '@vocab': 'a:', T: { '@context': { p: 'a:typed' } } };
  const { lines } = await read(JSON.stringify({ '@graph': [1, 2].map(node), '@context': context }));
  assert.deepEqual(
    lines.filter((line) => line.endsWith('<a:in>')),
    ['<a:1> <a:p> <a:in>', '<a:2> <a:typed> <a:in>'],
  );
  assert.equal(lines.length, 6);
  assert.match((await read('['.repeat(300), { format: 'jsonld' })).error.message, /nest 256 deep/);
});

test('lines, transactions and inflated input have limits', async () => {
  const refusal = async (input, options) => (await read(input, options)).error?.message ?? '';
  const line = Buffer.from(`<a:s> <a:p> "${'x'.repeat(500)}" .\n`);
  for (const format of ['ntriples', 'turtle', 'patch', 'tsv'])
    assert.match(
      await refusal(cutEvery(line, 50), { format, limits: { lineBytes: 200 } }),
      /--max-line-bytes/,
    );
  assert.match(
    await refusal(gzipSync(line), { limits: { inflatedBytes: 200 } }),
    /--max-inflated-bytes/,
  );
  const limits = { transactionBytes: 200 };
  assert.equal(await refusal(line, { limits }), '');
  const patch = await read(`TX .\nA <a:a> <a:a> <a:a> .\nA ${line}TC .\n`, { limits });
  assert.match(patch.error.message, /--max-transaction-bytes/);
  assert.deepEqual(patch.lines, []);
  const deep = `<a:s> <a:p> ${'<<( <a:s> <a:p> '.repeat(40)}<a:o>${' )>>'.repeat(40)} .`;
  assert.match(await refusal(deep, {}), /nest 10 deep/);
});

test('bad lines can be skipped, and each is reported', async () => {
  const cases = [
    [
      'ntriples',
      `<a:s> <a:p> <a:1> .\nbad\n<a:s> <a:p> "\xff" .\n${'x'.repeat(300)}\n<a:s> <a:p> <a:2> .`,
      [2, 3, 4],
    ],
    [undefined, '<a:s> <a:p> <a:1> .\n<a:s> <a:p>\n<a:s> <a:p> <a:2> .', [2]],
    ['tsv', 'a:s\ta:p\ta:1\na:s\ta:p\ta:0\tlikely\na:s\ta:p\na:s\ta:p\ta:2', [2, 3]],
    [
      'patch',
      'A <a:s> <a:p> <a:1> .\nTX .\nA <a:s> <a:p> <a:0> .\nA bad\nA <a:s> <a:p> <a:0> .\nTC .\nA <a:s> <a:p> <a:2> .',
      [4],
    ],
    [
      'turtle',
      'PREFIX : <a:>\n:s :p :1 .\n\n:s no:p :0 ;\n  :p :0 .\n:s :p :0\n:s :p :2 .\n:s :p',
      [4, 7, 9],
    ],
    ['trig', 'PREFIX : <a:>\n:g {\n :s :p :1 .\n :s :p :0 {| :q ! |} .\n :s :p :2\n}', [4]],
  ];
  for (const [format, text, badLines] of cases) {
    for (const length of [1, 1000]) {
      const reported = [];
      const options = {
        format,
        limits: { lineBytes: 200 },
        onInvalid: ({ line }) => reported.push(line),
      };
      const { rows, error } = await read(cutEvery(Buffer.from(text, 'latin1'), length), options);
      assert.deepEqual(
        [rows.map((row) => row[2]), reported, error],
        [['<a:1>', '<a:2>'], badLines, undefined],
        text,
      );
      assert.equal(rows[0][3], rows[1][3]);
    }
  }
});
