import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument } from 'yaml';
import { messageOf } from '../support/errors.ts';
import { Faults, type Path } from './faults.ts';

/** Reads YAML or JSON. `data` is undefined when the syntax is at fault. */
export function parseYaml(file: string, text: string): { data: unknown; faults: Faults } {
  const lineCounter = new LineCounter();
  // Pretty errors quote the line, which may hold a secret.
  const document = parseDocument(text, { lineCounter, prettyErrors: false });
  const faults = new Faults(file, (path) => lineCounter.linePos(offsetOf(document, path)).line);

  for (const { pos, message } of [...document.errors, ...document.warnings]) {
    faults.list.push({ file, line: lineCounter.linePos(pos[0]).line, message });
  }
  if (faults.list.length > 0) return { data: undefined, faults };
  try {
    return { data: document.toJS() as unknown, faults };
  } catch (error) {
    faults.add([], messageOf(error));
    return { data: undefined, faults };
  }
}

/** Where the path's last key stands, or its nearest parent that is in the file. */
function offsetOf(document: Document, path: Path): number {
  let node: unknown = document.contents;
  let offset = 0;
  for (const step of path) {
    const pair = isMap(node)
      ? node.items.find(({ key }) => isScalar(key) && String(key.value) === String(step))
      : undefined;
    const marker = isSeq(node) ? node.items[Number(step)] : pair?.key;
    if (!isNode(marker)) break;
    offset = marker.range?.[0] ?? offset;
    node = pair ? pair.value : marker;
  }
  return offset;
}
