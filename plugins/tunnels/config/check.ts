import { describeError, formatAddress, readKeyFile } from 'boojum/api';
import { readDefinitions } from './definitions.js';
import type { Plan } from './plans.js';

/** The key file and the listening address, which no two running tunnels can share. */
function claimsOf(plan: Plan): string[] {
  const { keyFile, isShared } = plan.session;
  const claims = keyFile === undefined || isShared ? [] : [`the key in ${keyFile}`];
  return 'admission' in plan ? claims : [...claims, formatAddress(plan.local)];
}

/** Lists every problem in the tunnel files and key files. It creates and contacts nothing. */
export async function checkTunnels(home: string): Promise<string[]> {
  const { definitions, problems } = await readDefinitions(home);
  const owners = new Map<string, string>();
  for (const { name, startOnLoad, plan, faults, notes } of definitions) {
    problems.push(...faults, ...notes);
    if (plan?.session.keyFile !== undefined) {
      await readKeyFile(plan.session.keyFile).catch((error: unknown) =>
        problems.push(`the tunnel ${name} ${describeError(error)}`),
      );
    }
    for (const claim of plan && startOnLoad ? claimsOf(plan) : []) {
      const owner = owners.get(claim);
      if (owner === undefined) owners.set(claim, name);
      else problems.push(`the tunnels ${owner} and ${name} both use ${claim}; change one`);
    }
  }
  return problems;
}
