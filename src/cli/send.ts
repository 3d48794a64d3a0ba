import { UserError } from '../support/errors.ts';
import { outgoingUrlFault } from '../support/outgoing-url.ts';
import { createCatalog } from './catalog.ts';
import { loadEnvironment } from './environment.ts';
import { findSource } from './find-source.ts';
import { postEvent } from './post-event.ts';
import { readEventFile } from './read-event-file.ts';
import { readSettings, type Settings } from './settings.ts';

export interface SendOptions {
  url?: string;
}

export async function send(path: string, file: string, options: SendOptions): Promise<void> {
  const readVariable = loadEnvironment();
  const settings = readSettings(readVariable);
  const { mapping, source } = findSource(path, settings.mappingsDir, createCatalog(readVariable));
  const base = options.url?.replace(/\/+$/, '') ?? ownReceiver(settings);
  const fault = outgoingUrlFault(base, true);
  if (fault) throw new UserError(`--url ${fault}`);

  const url = `${base}/webhooks/${mapping.customer}/${source.name}`;
  const { status, text } = await postEvent(url, source, readEventFile(file));
  console.log(`${status} ${text}`);
  if (status !== 200) process.exitCode = 1;
}

function ownReceiver({ publicAddress: { host, port } }: Settings): string {
  const reachable = host === '0.0.0.0' || host === '::' ? '127.0.0.1' : host;
  return `http://${reachable.includes(':') ? `[${reachable}]` : reachable}:${port}`;
}
