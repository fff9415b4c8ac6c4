/** RDF/XML, through rdfxml-streaming-parser. Its XML parser is driven directly, with no streams. */
import type * as RDF from '@rdfjs/types';
import { RdfXmlParser, type IActiveTag } from 'rdfxml-streaming-parser';
import { locate } from '../errors.js';
import { overLimit } from '../limits.js';
import { RDF_NS } from '../term-key.js';
import { factoryFor } from './factory.js';
import type { Reader, ReaderContext } from './reader.js';
import { Utf8Text } from './utf8.js';
import { XmlEntities } from './xml-entities.js';

type Tag = Parameters<RdfXmlParser['onTag']>[0];

/** The parser's private parts that its faults are mended through. */
interface Internals {
  activeTagStack: IActiveTag[];
  saxParser: {
    line: number;
    column: number;
    ENTITIES: Record<string, string>;
    write(text: string): void;
    close(): void;
  };
}

const ROOT = { name: 'rdf:RDF', uri: RDF_NS, local: 'RDF', attributes: {} } as Tag;
const ESCAPES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };
const escaped = (text: string, special: RegExp): string => text.replace(special, (c) => ESCAPES[c]);

class MendedParser extends RdfXmlParser {
  readonly entities: XmlEntities;
  /** Bytes since the last tag. */
  unreadBytes = 0;

  constructor(private readonly context: ReaderContext) {
    // Our own check of IRIs is the same for every format.
    super({ baseIRI: context.base, dataFactory: factoryFor(context), validateUri: false });
    this.entities = new XmlEntities(context.limits);
    this.on('error', (error: Error) => {
      throw error;
    });
  }

  get internals(): Internals {
    return this as unknown as Internals;
  }

  override push(quad: RDF.Quad): boolean {
    this.context.batcher.add(quad, this.context.blankScope);
    this.context.batcher.pushed();
    return true;
  }

  protected override onDoctype(doctype: string): void {
    this.entities.declare(doctype, this.internals.saxParser.ENTITIES);
  }

  protected override onTag(tag: Tag): void {
    const parent = this.internals.activeTagStack.at(-1);
    if (parent?.childrenStringTags) {
      for (const attribute of Object.values(tag.attributes))
        attribute.value = escaped(attribute.value, /[&<"]/g);
    } else this.unreadBytes = 0;
    // The library drops the attributes of a node that stands without rdf:RDF around it.
    if (!parent && tag.uri + tag.local !== `${RDF_NS}RDF`) super.onTag(ROOT);
    super.onTag(tag);
  }

  /** The library resolves neither `xml:base` nor `rdf:annotation` on a property. */
  protected override onTagProperty(tag: Tag, active: IActiveTag, parent: IActiveTag): void {
    const base = tag.attributes['xml:base'];
    if (base) active.baseIRI = this.valueToUri(base.value, active).value;
    for (const attribute of Object.values(tag.attributes)) {
      if (attribute.uri === RDF_NS && attribute.local === 'annotation')
        attribute.value = this.valueToUri(attribute.value, active).value;
    }
    super.onTagProperty(tag, active, parent);
  }

  /** The library keeps only the last piece of a text with a comment or CDATA in it. */
  protected override onText(text: string): void {
    const active = this.internals.activeTagStack.at(-1);
    if (active?.childrenStringTags) super.onText(escaped(text, /[&<>]/g));
    else super.onText((active?.text ?? '') + text);
  }
}

export class RdfXmlReader implements Reader {
  private readonly parser: MendedParser;
  private readonly text = new Utf8Text();
  private hasBegun = false;

  constructor(private readonly context: ReaderContext) {
    this.parser = new MendedParser(context);
  }

  write(bytes: Buffer): void {
    const { parser } = this;
    const { limits } = this.context;
    parser.entities.earn(bytes.length);
    this.locating(() => {
      if (parser.unreadBytes > limits.lineBytes) throw overLimit('lineBytes', limits, 'An element');
      parser.unreadBytes += bytes.length;
      for (const text of this.text.read(bytes)) this.parse(text);
    });
  }

  end(): void {
    this.locating(() => {
      for (const text of this.text.read()) this.parse(text);
      if (this.hasBegun) this.parser.internals.saxParser.close();
    });
  }

  /** XML allows nothing before its declaration, but editors and templates put empty lines there. */
  private parse(text: string): void {
    const { saxParser } = this.parser.internals;
    const start = this.hasBegun ? 0 : text.length - text.trimStart().length;
    saxParser.line += text.slice(0, start).split('\n').length - 1;
    this.hasBegun ||= start < text.length;
    saxParser.write(text.slice(start));
  }

  private locating(step: () => void): void {
    try {
      step();
    } catch (error) {
      const { line, column } = this.parser.internals.saxParser;
      if (error instanceof Error) error.message = error.message.replace(/\.$/, '');
      throw locate(error, { line, column: Math.max(column, 1) });
    }
  }
}
