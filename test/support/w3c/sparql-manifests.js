/** The W3C SPARQL manifests, and the documents that they name. */
import { readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { DataFactory, Parser, Store } from 'n3';
import oxigraph from 'oxigraph';
import { shared } from '../shared-data.js';

export const SUITES = 'data/w3c-rdf-tests/sparql';
const localName = (iri) => iri.replace(/.*[#/]/, '');

export const textAt = (url) => readFileSync(fileURLToPath(url), 'utf8');

/** RDF/XML is read by Oxigraph, so that no expected result passes through our own readers. */
export function quadsAt(url, base = url) {
  const isXml = url.endsWith('.rdf');
  const text = isXml
    ? oxigraph.parse(textAt(url), { format: 'application/rdf+xml', base_iri: base }).join(' .\n') +
      ' .'
    : textAt(url);
  return new Parser({ baseIRI: base }).parse(text);
}

/** A node of a graph, whose properties are asked for by their local names. */
export class Resource {
  constructor(store, term) {
    Object.assign(this, { store, term, value: term.value });
  }

  static ofType(quads, type) {
    const store = new Store(quads);
    const typed = quads.find(
      (quad) => localName(quad.predicate.value) === 'type' && localName(quad.object.value) === type,
    );
    return typed && new Resource(store, typed.subject);
  }

  all(name) {
    const quads = this.store.getQuads(this.term, null, null, null);
    return quads
      .filter(({ predicate }) => localName(predicate.value) === name)
      .map(({ object }) => new Resource(this.store, object));
  }

  one(name) {
    return this.all(name)[0];
  }

  list(name) {
    const items = [];
    for (let cell = this.one(name); cell?.one('first'); cell = cell.one('rest'))
      items.push(cell.one('first'));
    return items;
  }

  get name() {
    return localName(this.value);
  }
}

/** The entries of some manifests and of those they include, each with its `id` and `kind`. */
export function entriesOf(...paths) {
  const read = (url) => {
    const manifest = Resource.ofType(quadsAt(url), 'Manifest');
    const folder = url.split('/').at(-2);
    const own = manifest
      .list('entries')
      .map((entry) =>
        Object.assign(entry, { id: `${folder}/${entry.name}`, kind: entry.one('type').name }),
      );
    return [...own, ...manifest.list('include').flatMap(({ value }) => read(value))];
  };
  return paths.flatMap((path) => read(pathToFileURL(shared(`${SUITES}/${path}`)).href));
}

/** The quads that a test's `data` and `graphData` name. */
export function datasetOf(resource, moreGraphs = []) {
  const into = (name, url) =>
    quadsAt(url).map((quad) =>
      DataFactory.quad(quad.subject, quad.predicate, quad.object, DataFactory.namedNode(name)),
    );
  const named = resource
    .all('graphData')
    .map((graph) => [
      graph.one('label')?.value ?? graph.value,
      graph.one('graph')?.value ?? graph.value,
    ]);
  return [
    ...resource.all('data').flatMap(({ value }) => quadsAt(value)),
    ...[...new Map([...named, ...moreGraphs.map((url) => [url, url])])].flatMap(([name, url]) =>
      into(name, url),
    ),
  ];
}
