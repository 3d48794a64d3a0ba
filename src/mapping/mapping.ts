import type { Checklist } from '../dossier/assess.ts';
import { digest } from '../support/digest.ts';
import type { TextConventions } from '../values/typed-value.ts';
import { type Catalog, type Compiler, peek } from './compiler.ts';
import type { Fault } from './faults.ts';
import { parseYaml } from './parse-yaml.ts';
import { compileRoute, type Route } from './route.ts';
import { compileRules, type Judge } from './rules.ts';
import { dossierSchema, fileSchema } from './schema.ts';
import { compileSource, type Source } from './source.ts';
import { compileTarget, type Target } from './target.ts';
import { type MappingTest, testSchema } from './test-schema.ts';

/** One customer's mapping file, checked and ready to run. */
export interface Mapping {
  customer: string;
  /** The file's name, for messages. */
  file: string;
  /** Changes with the file's content. Recorded with every event and write. */
  version: string;
  conventions: TextConventions;
  sources: ReadonlyMap<string, Source>;
  targets: ReadonlyMap<string, Target>;
  routes: readonly Route[];
  checklist: Checklist;
  judge: Judge;
  tests: readonly MappingTest[];
}

/** There is a mapping only when there are no faults. */
export interface Compiled {
  mapping?: Mapping;
  faults: Fault[];
}

export function compileMapping(
  { customer, file, text }: { customer: string; file: string; text: string },
  catalog: Catalog,
): Compiled {
  const { data, faults } = parseYaml(file, text);
  if (data === undefined) return { faults: faults.list };
  const outline = faults.parse(fileSchema, data, []);
  const conventions = { locale: outline?.locale, timezone: outline?.timezone };
  const compiler: Compiler = { catalog, faults, conventions };

  const sources = compileBlocks(peek(data, 'sources'), compileSource);
  const targets = compileBlocks(peek(data, 'targets'), compileTarget);
  const checklist = faults.parse(dossierSchema, peek(data, 'dossier') ?? {}, ['dossier']);
  const judge = compileRules(compiler, listAt(data, 'rules'));
  const routes = listAt(data, 'routes').flatMap(
    (input, index) => compileRoute(compiler, input, ['routes', index], targets) ?? [],
  );
  for (const route of routes) {
    if (routes.find(({ name }) => name === route.name) !== route) {
      faults.add([...route.path, 'name'], 'another route has this name');
    }
  }
  const tests = listAt(data, 'tests').flatMap((input, index) => {
    const test = faults.parse(testSchema, input, ['tests', index]);
    return test ? [{ ...test, line: faults.lineOf(['tests', index]) }] : [];
  });

  if (faults.list.length > 0 || !checklist) {
    return { faults: faults.list.toSorted((a, b) => (a.line ?? 0) - (b.line ?? 0)) };
  }
  const mapping: Mapping = {
    customer,
    file,
    version: digest(text).slice(0, 12),
    conventions,
    // With no faults, every block has compiled.
    sources: sources as Map<string, Source>,
    targets: targets as Map<string, Target>,
    routes,
    checklist,
    judge,
    tests,
  };
  return { mapping, faults: [] };

  function compileBlocks<T>(
    blocks: unknown,
    compile: (compiler: Compiler, name: string, input: unknown) => T,
  ): Map<string, T> {
    const entries = typeof blocks === 'object' && !Array.isArray(blocks) ? (blocks ?? {}) : {};
    return new Map(
      Object.entries(entries).map(([name, input]) => [name, compile(compiler, name, input)]),
    );
  }
}

function listAt(data: unknown, key: string): unknown[] {
  const list = peek(data, key);
  return Array.isArray(list) ? list : [];
}
