/** Turtle and TriG, through n3. */
import { EventEmitter } from 'node:events';
import type { Quad } from 'n3';
import { errorAt, positionAfter, type Position } from '../errors.js';
import { createN3Parser } from './n3-parser.js';
import type { Reader, ReaderContext } from './reader.js';
import { encodingError, validLength, wholeCharacters } from './utf8.js';

export class TurtleReader implements Reader {
  /** n3 parses during each event of this emitter, so its errors surface in `write` and `end`. */
  private readonly input = new EventEmitter();
  private cutCharacter: Buffer = Buffer.alloc(0);
  private position: Position = { line: 1, column: 1 };

  constructor(format: 'turtle' | 'trig', { batcher, blankScope, base }: ReaderContext) {
    const n3 = createN3Parser(format, base);
    const fail = (error: unknown): never => {
      const { problem, at } = n3.explain(error);
      throw errorAt('syntax', problem, at);
    };
    n3.parser.parse(this.input, (error: Error | null, quad: Quad | null) => {
      if (error) fail(error);
      if (!quad) return;
      try {
        batcher.builder.pushQuad(quad, blankScope);
      } catch (invalid) {
        fail(invalid);
      }
      batcher.pushed();
    });
  }

  write(chunk: Buffer): void {
    const bytes = this.cutCharacter.length > 0 ? Buffer.concat([this.cutCharacter, chunk]) : chunk;
    const whole = wholeCharacters(bytes);
    this.cutCharacter = bytes.subarray(whole);
    this.parse(bytes.subarray(0, whole));
  }

  end(): void {
    this.parse(this.cutCharacter);
    this.input.emit('end');
  }

  private parse(bytes: Buffer): void {
    const valid = validLength(bytes);
    const text = bytes.toString('utf8', 0, valid);
    this.input.emit('data', text);
    this.position = positionAfter(text, this.position);
    if (valid < bytes.length) throw encodingError(bytes[valid], this.position);
  }
}
