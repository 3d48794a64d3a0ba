import type jsonata from 'jsonata';

export type SyntaxNode = jsonata.ExprNode;

/** JSONata's declarations leave out some types of node, such as `path` and `bind`. */
export function isOfType(node: SyntaxNode, type: string): boolean {
  return node.type === type;
}

/** Every node of a JSONata syntax tree, parents first. */
export function nodesOf(root: SyntaxNode): SyntaxNode[] {
  const seen = new Set<object>();
  const visit = (part: unknown): void => {
    if (typeof part !== 'object' || part === null || seen.has(part)) return;
    seen.add(part);
    Object.values(part).forEach(visit);
  };
  visit(root);
  return [...seen].filter((part): part is SyntaxNode => 'type' in part);
}

/** The names of a path such as `fields.total`, if the expression is nothing more than that. */
export function plainPath(root: SyntaxNode): string[] | undefined {
  const hasOnly = (node: SyntaxNode, keys: string[]) =>
    Object.keys(node).every((key) => key === 'type' || key === 'position' || keys.includes(key));
  const steps = root.steps ?? [];
  const isPlain =
    steps.length > 0 &&
    hasOnly(root, ['steps']) &&
    steps.every((step) => step.type === 'name' && hasOnly(step, ['value']));
  return isPlain ? steps.map((step) => String(step.value)) : undefined;
}

export interface Reads {
  /** The dossier's changing state: more of it than its id. */
  dossierState: boolean;
  /** The dossier's documents, which are only loaded when something asks for them. */
  dossierDocuments: boolean;
  /** Anything that belongs to the event at hand. */
  event: boolean;
}

const EVENT_NAMES = ['event', 'document', 'fields', 'payload', 'item', 'itemNumber'];

export function readsOf(root: SyntaxNode): Reads {
  const reads: Reads = { dossierState: false, dossierDocuments: false, event: false };
  const nested = new Set<SyntaxNode>();
  for (const node of nodesOf(root)) {
    const [first, second] = node.steps ?? [];
    const reachesAnything =
      node.type === 'descendant' ||
      node.type === 'wildcard' ||
      (node.type === 'variable' && (node.value === '$' || node.value === ''));
    if (reachesAnything) reads.dossierDocuments = true;
    if (first?.type !== 'name') continue;
    if (first.value === 'dossier') {
      const part: unknown = second?.type === 'name' && !first.stages ? second.value : 'documents';
      if (part !== 'id') reads.dossierState = true;
      if (part === 'documents') reads.dossierDocuments = true;
      // Inside `dossier.documents[...]`, names such as `fields` belong to the dossier.
      nodesOf(node).forEach((inner) => nested.add(inner));
    } else if (EVENT_NAMES.includes(String(first.value)) && !nested.has(node)) {
      reads.event = true;
    }
  }
  return reads;
}
