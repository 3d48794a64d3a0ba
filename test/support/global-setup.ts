import { SERVICES } from './services.ts';

export default async function setup(project) {
  const missing = [];
  for (const [name, { probe }] of Object.entries(SERVICES)) {
    const found = await Promise.try(probe).catch(() => false);
    if (!found) missing.push(name);
  }
  project.provide('missingServices', missing);

  const report = missing.map((name) => `  ${SERVICES[name].label}: ${SERVICES[name].remedy}`);
  if (missing.length > 0 && process.env.TEST_REQUIRE_ALL) {
    throw new Error(`TEST_REQUIRE_ALL is set, and these are missing:\n${report.join('\n')}`);
  }
  return () => {
    if (missing.length > 0) console.log(`Skipped the suites that need:\n${report.join('\n')}\n`);
  };
}
