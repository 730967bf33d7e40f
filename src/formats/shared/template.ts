import { type Expr, text } from '../../pipe/expression.ts';
import type { Spot } from './spot.ts';

export interface Placeholder {
  value: Expr;
  spot: Spot;
}

/** What a format's own template syntax is parsed into. It becomes text, a value, or a script (`compileScript`). */
export type Template = (string | Placeholder)[];

export const asText = (template: Template): Expr =>
  text(...template.map((part) => (typeof part === 'string' ? part : part.value)));

/** A template that is one placeholder and nothing else keeps that value's type. */
export function asValue(template: Template): Expr {
  const [only, ...more] = template.filter((part) => typeof part !== 'string' || part.trim() !== '');
  return typeof only === 'object' && more.length === 0 ? only.value : asText(template);
}
