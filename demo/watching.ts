/** One question, from its subscription to the views that show it. */
import { Subscription } from 'rxjs';
import type { Client, SteeredWatchOptions } from '../src/client/index.js';
import { parseQuery } from '../src/sparql/parse.js';
import { AnswerView } from './answer/answer-view.js';
import type { Question } from './query/query-panel.js';
import { shapeOf } from './query/shape.js';
import { PREVIEW, RefinementView } from './refinement/refinement-view.js';
import { Names } from './wording.js';

/** Changes that come faster than this cannot be read anyway. */
const THROTTLE_MS = 200;

/** Throws, with the views left as they are, if the query does not parse. */
export function watch(
  client: Client,
  { query, until }: Question,
  fail: (error: unknown) => void,
): Subscription {
  const [parsed, names] = [parseQuery(query), new Names(query)];
  const refinement = new RefinementView(shapeOf(parsed.select, names), names, until);
  const answer = new AnswerView(parsed, names);
  const options: SteeredWatchOptions = {
    stages: 'all',
    until,
    preview: PREVIEW,
    throttleMs: THROTTLE_MS,
    refine: refinement.steering,
  };
  const events = client.watch(query, options).subscribe({
    next(event) {
      refinement.show(event);
      answer.show(event);
      if (event.type === 'exact') refinement.conclude(answer.rows.rows(), parsed.columns, event);
    },
    error: fail,
  });
  // Apart from the events, so that the views outlive an error and can still be scrolled.
  return new Subscription(() => {
    events.unsubscribe();
    refinement.close();
    answer.close();
  });
}
