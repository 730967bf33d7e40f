// What is to be run: from a ticket, or found by name among the pipes on offer.
import { Refusal } from '../host/refusal.ts';
import { readTicket, type Ticket } from '../host/tickets.ts';
import type { Host } from './host.ts';
import type { PrepareRequest } from './protocol.ts';

export interface Order extends Omit<Ticket, 'inputs' | 'run'> {
  inputs: unknown;
  ticket?: string;
  warnings: string[];
}

const MOST_DIAGNOSTICS = 20;

export async function takeOrder(host: Host, run: string, { name, inputs, ticket }: PrepareRequest): Promise<Order> {
  if (ticket === undefined || ticket === null) return orderByName(host, name, inputs);
  const found = typeof ticket === 'string' ? readTicket(host.state, ticket) : undefined;
  if (found?.run !== run) {
    throw new Refusal(
      'The second argument is not a ticket for this run. Start a pipe with one argument: its inputs, as a JSON object.',
    );
  }
  return { ...found, ticket: String(ticket), warnings: [] };
}

async function orderByName(host: Host, name: string, inputs: unknown): Promise<Order> {
  const { findPipeByName, formatDiagnostic, load } = await import('../formats/index.ts');
  const searches = await Promise.all(
    host.places().map(async (place) => ({ place, found: await findPipeByName(name, place) })),
  );
  const offers = searches.flatMap(({ place, found }) => ('path' in found ? [{ place, path: found.path }] : []));
  const [offer] = offers;
  if (!offer) {
    const problems = new Set(searches.flatMap(({ found }) => ('problem' in found ? found.problem : [])));
    const advice = `There is no pipe named ${JSON.stringify(name)}: no project is registered. Run "penstock engine up" in one.`;
    throw new Refusal([...problems].join('\n') || advice);
  }
  if (offers.length > 1) {
    const projects = offers.map(({ place }) => place.project).join(' and ');
    throw new Refusal(
      `The name "${name}" is ambiguous: ${projects} offer it. Rename one, withdraw a project with ` +
        '"penstock engine forget FOLDER", or use "penstock run" in the project.',
    );
  }
  const { pipe, diagnostics } = await load(offer.path, { ...offer.place, scripted: false });
  if (!pipe) throw new Refusal(diagnostics.slice(0, MOST_DIAGNOSTICS).map(formatDiagnostic).join('\n'));
  const warnings = diagnostics.slice(0, MOST_DIAGNOSTICS).map(({ line, message }) => `Line ${line}: ${message}`);
  return { pipe, inputs, project: offer.place.project, env: offer.place.env, overrides: {}, warnings };
}
