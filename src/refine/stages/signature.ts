/** VS*-query: each variable's signature against the tree, then the links against each level's super-edges. */
import { RDF_TYPE, UNBOUND } from '../../rdf/dictionary.js';
import { runTask, type Task } from '../../runtime/scheduler.js';
import { objectKinds } from '../../synopses/object-kinds.js';
import type { SignatureWriter } from '../../synopses/signature/signature.js';
import type { VsTree } from '../../synopses/signature/vs-tree.js';
import type { Lag } from '../../synopses/synopsis.js';
import { narrowByGroups } from '../group-matching.js';
import type { Vertex } from '../query-graph.js';
import { requiredTexts } from '../required-text.js';
import type { Refinement, Stage } from '../stage.js';
import { entity, seedByAttributes } from './entity.js';

export const signature: Stage = {
  cost: () => 50_000,
  applies: (refinement) => entity.applies(refinement),
  async run(refinement) {
    await refinement.consult(refinement.setting.synopses.signature, (tree, lag) =>
      matchTree(refinement, tree, lag),
    );
    await runTask(seedByAttributes(refinement), refinement.setting.signal);
  },
};

function* matchTree(refinement: Refinement, tree: VsTree, lag: Lag): Task {
  const { candidates, graph } = refinement;
  for (const vertex of graph.vertices.values()) {
    const { bits, demand } = signatureOf(vertex, refinement, tree.newSignature());
    if (bits.every((word) => word === 0) || !graph.isNode(vertex.slot)) continue;
    const known = candidates.get(vertex.slot);
    if (known)
      yield candidates.set(
        vertex.slot,
        known.filter((id) => lag.vertices.has(id) || tree.nodes.mayMatch(id, bits)),
      );
    else if (demand > 0) {
      const found = yield* tree.search(bits);
      for (const id of lag.vertices.ids()) found.add(id);
      refinement.narrow(vertex.slot, found);
    }
  }
  for (const level of tree.levels) yield* narrowByGroups(refinement, level, lag);
}

function signatureOf(
  { edges }: Vertex,
  { graph, setting }: Refinement,
  writer: SignatureWriter,
): SignatureWriter {
  const { dictionary } = setting.plan.layout.terms;
  for (const { predicate, outgoing, constant, other } of edges) {
    if (predicate === UNBOUND || (predicate === RDF_TYPE && !outgoing)) continue;
    if (constant === UNBOUND) writer.label(predicate, outgoing);
    else writer.neighbor(predicate, outgoing, constant);
    const conditions = outgoing ? (graph.vertices.get(other)?.conditions ?? []) : [];
    for (const { text, ofAnyTerm } of conditions.flatMap(({ expression }) =>
      requiredTexts(expression),
    )) {
      // Only literals have their grams in a signature.
      if (ofAnyTerm && objectKinds(setting.snapshot.index, predicate, dictionary).nodes) continue;
      const bytes = Buffer.from(text);
      writer.grams(bytes, 0, bytes.length);
    }
  }
  return writer;
}
