import { setImmediate as nextTurn } from 'node:timers/promises';
import { parser } from 'sax';

export interface XmlElement {
  /** Without its namespace prefix. */
  name: string;
  attributes: Record<string, string | undefined>;
  children: XmlElement[];
  text: string;
}

const SLICE_LENGTH = 64 * 1024;

/** Parses in slices, so that a document of several megabytes holds up no webhook. */
export async function parseXml(text: string): Promise<XmlElement> {
  const document: XmlElement = { name: '', attributes: {}, children: [], text: '' };
  const open = [document];
  const reader = parser(true);
  reader.onerror = (error) => {
    throw error;
  };
  reader.onopentag = ({ name, attributes }) => {
    const element = { name: name.slice(name.indexOf(':') + 1), attributes, children: [], text: '' };
    open.at(-1)?.children.push(element);
    open.push(element);
  };
  reader.onclosetag = () => void open.pop();
  reader.ontext = (content) => {
    const element = open.at(-1);
    if (element) element.text += content.trim();
  };
  for (let start = 0; start < text.length; start += SLICE_LENGTH) {
    reader.write(text.slice(start, start + SLICE_LENGTH));
    await nextTurn();
  }
  reader.close();
  return document;
}

/** The elements found by following these names downwards. */
export function select(from: XmlElement, ...names: string[]): XmlElement[] {
  return names.reduce(
    (elements, name) => elements.flatMap(({ children }) => children.filter((c) => c.name === name)),
    [from],
  );
}
