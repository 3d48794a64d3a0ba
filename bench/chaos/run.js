import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { startPostgres, startRabbitMq } from '../../test/support/servers.ts';
import { createProxy } from '../../test/support/tcp-proxy.ts';
import { check } from './checker.js';
import { FAULTS } from './faults.js';
import { startMember } from './fleet.js';
import { Platform, SECRET } from './platform.js';
import { createDeliveries, createRandom, REQUIRED_TYPES } from './story.js';
import { startTargets } from './targets.js';

const MS_PER_FAULT = 12_000;
// Longer than any wait that the faults can cause: a silent connection, then a paused target.
const RECOVERY_STALL_MS = 120_000;

/** Plays one plan and returns the checker's problems. */
export async function run(plan, seed) {
  const cleanUps = [];
  const folder = mkdtempSync(join(tmpdir(), 'dossier-bridge-chaos-'));
  let problems = [{ kind: 'interrupted' }];
  try {
    const world = await buildWorld(plan, folder, (cleanUp) => cleanUps.push(cleanUp));
    problems = await play(plan, seed, world);
    return problems;
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
    if (problems.length === 0 || plan.sabotage) rmSync(folder, { recursive: true });
    else console.log(`  the logs are in ${folder}`);
  }
}

async function buildWorld({ brokerNodes, sabotage, smallDisk }, folder, onEnd) {
  const postgres = await startPostgres();
  onEnd(postgres.remove);
  const targets = await startTargets(postgres, onEnd);
  const dataDir = join(folder, 'data');
  for (const name of ['mappings', 'data']) mkdirSync(join(folder, name));
  writeFileSync(join(folder, 'mappings', 'acme.json'), JSON.stringify(targets.mapping));
  if (smallDisk) {
    execFileSync('mount', ['-t', 'tmpfs', '-o', 'size=256m', 'tmpfs', dataDir]);
    onEnd(() => execFileSync('umount', [dataDir]));
  }
  const variables = { SECRET, ADMIN_TOKEN: SECRET, DATA_DIR: dataDir, SABOTAGE: sabotage };
  const world = { postgres, targets, dataDir, crashes: [] };
  const start = (role, name) =>
    startMember(role, name, { folder, variables, onEnd, crashes: world.crashes });

  if (brokerNodes) {
    world.broker = await startRabbitMq(brokerNodes);
    onEnd(world.broker.remove);
    [world.brokerLine, world.storeLine] = [
      await createProxy(world.broker.url),
      await createProxy(postgres.url),
    ];
    onEnd(() => (world.brokerLine.stop(), world.storeLine.stop()));
    Object.assign(variables, { AMQP_URL: world.brokerLine.url, DATABASE_URL: world.storeLine.url });
    world.receivers = await Promise.all(
      [1, 2].map((number) => start('receiver', `receiver-${number}`)),
    );
    world.workers = await Promise.all(
      [1, 2, 3].map((number) => start('worker', `worker-${number}`)),
    );
  } else {
    world.receivers = world.workers = [await start('start', 'service')];
  }
  return { ...world, platform: new Platform(world.receivers.map(({ port }) => port)) };
}

async function play({ events, faults, stallMs = RECOVERY_STALL_MS }, seed, world) {
  const { platform } = world;
  const deliveries = createDeliveries(events, createRandom(seed));
  const share = Math.ceil(deliveries.length / faults.length);
  for (const name of faults) {
    console.log(`  ${name}`);
    const { before, during } = FAULTS[name];
    await before?.(world);
    await Promise.all([
      platform.send(deliveries.splice(0, share), MS_PER_FAULT),
      sleep(1500).then(() => during?.(world)),
    ]);
  }
  await platform.finished();
  const setbacks = Object.entries(platform.setbacks).map(
    ([outcome, count]) => `${count} x ${outcome}`,
  );
  console.log(
    `  ${platform.acknowledged.length} acknowledged, after retrying ${setbacks.join(', ') || 'none'}`,
  );

  const started = Date.now();
  const problems = await awaitRecovery(world, stallMs);
  console.log(`  checked ${Math.round((Date.now() - started) / 1000)} s after the last one`);
  return [...problems, ...world.crashes.map((detail) => ({ kind: 'crash', detail }))];
}

/** Checks until all is well three times running, or until nothing has improved for `stallMs`. */
async function awaitRecovery({ platform, targets }, stallMs) {
  let [fewest, improvedAt, cleanChecks] = [Infinity, Date.now(), 0];
  for (;;) {
    const problems = check(platform.acknowledged, await targets.read(), REQUIRED_TYPES);
    if (problems.length < fewest) [fewest, improvedAt] = [problems.length, Date.now()];
    cleanChecks = problems.length === 0 ? cleanChecks + 1 : 0;
    if (cleanChecks === 3 || (cleanChecks === 0 && Date.now() - improvedAt > stallMs))
      return problems;
    await sleep(3000);
  }
}
