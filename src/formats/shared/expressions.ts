// Expressions that several front ends build.
import { call, type Expr, literal, ref } from '../../pipe/expression.ts';

export const objectOf = (entries: [string, Expr][]): Expr => ({
  call: 'object',
  args: entries.flatMap(([key, value]) => [literal(key), value]),
});

export const isOfType = (value: Expr, type: string): Expr => call('same', call('type', value), literal(type));

export const EMPTY = literal('');

export const failWith = (message: string): Expr => call('fail', literal(message));

export const hasStatus = (id: string, status: string): Expr =>
  call('same', ref('nodes', id, 'status'), literal(status));

export const isBlank = (value: Expr): Expr => call('same', call('trim', value), EMPTY);
