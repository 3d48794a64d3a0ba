import { documentView, dossierView } from '../../dossier/views.ts';
import { createEnvelope } from '../../events/envelope.ts';
import { simulate } from '../../planning/simulate.ts';
import { writeViews } from '../../planning/write-view.ts';
import { UserError } from '../../support/errors.ts';
import { readEventFile } from '../read-event-file.ts';
import { isInputError } from './run-test.ts';
import { selectMapping, selectSource } from './select-mappings.ts';
import { toYaml } from './to-yaml.ts';

export interface PreviewOptions {
  source?: string;
  json?: boolean;
}

export async function preview(path: string, eventPath: string, options: PreviewOptions) {
  const mapping = selectMapping(path);
  const envelope = createEnvelope({
    customer: mapping.customer,
    source: selectSource(mapping, options.source, '--source').name,
    origin: 'platform',
    headers: {},
    body: readEventFile(eventPath),
  });
  const { workspace, events } = await simulate(mapping, [{ envelope }]).catch((error: unknown) => {
    throw isInputError(error) ? new UserError(`${eventPath}: ${error.message}`) : error;
  });
  const [first] = events;
  if (!first || first.awaitsResults) {
    throw new UserError(
      `${eventPath} only announces results, which a worker would fetch; use a test with "results"`,
    );
  }

  const [document] = workspace.documents.values();
  const [dossier] = workspace.dossiers.values();
  const { id, type, status, reasons, expiresAt } = document ? documentView(document) : {};
  const writes = writeViews(workspace);
  const report = {
    event: { type: first.outcome?.type ?? first.event.type, name: first.event.name },
    document: document && { id, type, status, reasons, expiresAt },
    dossier: dossier && dossierView(dossier),
    writes,
  };
  console.log(options.json ? JSON.stringify(report, null, 2) : toYaml(report));
  if (writes.some(({ error }) => error)) process.exitCode = 1;
}
