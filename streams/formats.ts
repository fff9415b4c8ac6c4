/** The input formats: their names, media types, file extensions and readers. */
import { SluiceError } from './errors.js';
import { LineReader } from './readers/line-reader.js';
import { PatchReader } from './readers/patch-reader.js';
import type { Reader, ReaderContext } from './readers/reader.js';
import { TurtleReader } from './readers/turtle-reader.js';

export type Format = 'ntriples' | 'nquads' | 'turtle' | 'trig' | 'patch';

interface FormatEntry {
  mediaTypes: string[];
  extensions: string[];
  open(context: ReaderContext): Reader;
}

const FORMATS: Record<Format, FormatEntry> = {
  ntriples: {
    mediaTypes: ['application/n-triples'],
    extensions: ['nt', 'ntriples'],
    open: (context) => new LineReader('n-triples', context),
  },
  nquads: {
    mediaTypes: ['application/n-quads', 'text/x-nquads'],
    extensions: ['nq', 'nquads'],
    open: (context) => new LineReader('n-quads', context),
  },
  turtle: {
    mediaTypes: ['text/turtle', 'application/x-turtle', 'text/n3'],
    extensions: ['ttl', 'turtle', 'n3'],
    open: (context) => new TurtleReader('turtle', context),
  },
  trig: {
    mediaTypes: ['application/trig', 'application/x-trig'],
    extensions: ['trig'],
    open: (context) => new TurtleReader('trig', context),
  },
  patch: {
    mediaTypes: ['application/rdf-patch', 'text/rdf-patch'],
    extensions: ['rdfp', 'patch'],
    open: (context) => new PatchReader(context),
  },
};

const NAMES = Object.keys(FORMATS) as Format[];

export const openReader = (format: Format, context: ReaderContext): Reader =>
  FORMATS[format].open(context);

export const mediaTypeOf = (format: Format): string => FORMATS[format].mediaTypes[0];

/** The format with this name or media type. */
export function formatNamed(name: string): Format {
  const bare = name.split(';')[0].trim().toLowerCase();
  const found = NAMES.find(
    (format) => format === bare || FORMATS[format].mediaTypes.includes(bare),
  );
  if (found) return found;
  const known = NAMES.map((format) => `${format} (${mediaTypeOf(format)})`).join(', ');
  throw new SluiceError('unknown-format', `Unknown format "${name}"; use one of ${known}`);
}

export function formatOfPath(path: string): Format {
  const extension = /\.(\w+?)(?:\.gz)?$/.exec(path.toLowerCase())?.[1] ?? '';
  const found = NAMES.find((format) => FORMATS[format].extensions.includes(extension));
  if (found) return found;
  throw new SluiceError(
    'unknown-format',
    `Cannot tell the format of ${path} from its name; give one of ${NAMES.join(', ')}`,
  );
}
