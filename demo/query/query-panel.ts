/** The query: its editor, the examples, where to stop, and the link that holds all that. */
import { parseQuery } from '../../src/sparql/parse.js';
import { SAMPLES } from '../../streams/samples/index.js';
import type { Sample } from '../../streams/samples/sample.js';
import { byId, html } from '../dom.js';
import { STAGE_NOTES, type StageName } from '../refinement/stages.js';
import { Editor } from './editor.js';

export interface Question {
  query: string;
  until: StageName;
}

const EXAMPLES = SAMPLES.flatMap((sample) =>
  sample.queries.map((example) => ({ ...example, sample })),
);
const ANYTHING = 'SELECT * {\n  ?subject ?predicate ?object .\n}\nLIMIT 100';

export class QueryPanel {
  private readonly examples = byId<HTMLSelectElement>('examples');
  private readonly until = byId<HTMLSelectElement>('until');
  private readonly editor = new Editor(byId('query-editor'), {
    label: 'SPARQL query',
    hint: 'SELECT * { ?s ?p ?o }',
    check: parseQuery,
    submit: () => this.run(),
  });

  constructor(
    private readonly ask: (question: Question) => void,
    private readonly choose: (sample: Sample) => Promise<void>,
  ) {
    const optionsOf = (sample: Sample): HTMLOptionElement[] =>
      EXAMPLES.flatMap((example, i) =>
        example.sample === sample ? new Option(example.title, String(i)) : [],
      );
    this.examples.append(
      html('option', { value: '', hidden: true }, 'Examples…'),
      ...SAMPLES.map((sample) => html('optgroup', { label: sample.name }, ...optionsOf(sample))),
    );
    this.until.append(...Object.keys(STAGE_NOTES).map((name) => new Option(name)));
    this.until.value = 'exact';
    this.examples.onchange = () => {
      const { query, sample } = EXAMPLES[Number(this.examples.value)];
      this.editor.text = query;
      void this.choose(sample).then(() => this.run());
    };
    this.until.onchange = byId('run').onclick = () => this.run();
    byId('link').onclick = () => void this.copyLink();
    addEventListener('hashchange', () => this.readLink() && this.run());
    this.readLink();
  }

  /** Runs what the editor holds, or else an example of `sample`, or else a look at any data. */
  async open(sample?: Sample): Promise<void> {
    if (this.editor.text === '') this.editor.text = sample?.queries[0].query ?? ANYTHING;
    const example = EXAMPLES.find(({ query }) => query === this.editor.text);
    if (example && example.sample !== sample) await this.choose(example.sample);
    this.run();
  }

  complain(problem: string): void {
    byId('query-problem').textContent = problem;
  }

  private get question(): Question {
    return { query: this.editor.text, until: this.until.value as StageName };
  }

  private run(): void {
    const example = EXAMPLES.findIndex(({ query }) => query === this.editor.text);
    this.examples.value = example < 0 ? '' : String(example);
    this.complain('');
    this.writeLink();
    this.ask(this.question);
  }

  /** In the fragment, which a browser sends to no server. */
  private writeLink(): void {
    const { query, until } = this.question;
    const parameters = new URLSearchParams(until === 'exact' ? { query } : { query, until });
    history.replaceState(null, '', `#${parameters.toString()}`);
  }

  private readLink(): boolean {
    const parameters = new URLSearchParams(location.hash.slice(1));
    const [query, until] = [parameters.get('query'), parameters.get('until') ?? ''];
    if (!query) return false;
    this.editor.text = query;
    this.until.value = Object.hasOwn(STAGE_NOTES, until) ? until : 'exact';
    return true;
  }

  private async copyLink(): Promise<void> {
    const button = byId('link');
    this.writeLink();
    try {
      await navigator.clipboard.writeText(location.href);
      button.textContent = 'Copied';
    } catch {
      button.textContent = 'See the address bar';
    }
    setTimeout(() => (button.textContent = 'Copy link'), 2000);
  }
}
