// Values that several parts of the native format share. Descriptions become an editor's hover text.
import * as z from 'zod';
import type { Json } from '../../../pipe/json.ts';

export const optional = <T extends z.ZodType>(schema: T, description: string): z.ZodOptional<T> =>
  schema.optional().describe(description);

export const text = z.string();
export const name = z.string().min(1);
export const names = z.array(name);
export const flag = z.boolean();
export const count = z.int().min(1);
export const json = z.unknown() as z.ZodType<Json>;
export const jsonMap = z.record(z.string(), json);

/** Text, which a file may also give as a number or a boolean. */
export const scalar = z.string().meta({ type: ['string', 'number', 'boolean'] });
export const duration = z.string().meta({ type: ['string', 'number'] });
export const condition = z.string().meta({ type: ['string', 'boolean'] });
export const environment = z.record(z.string(), scalar);

export const budget = z
  .object({
    usd: optional(z.number().positive(), 'US dollars.'),
    tokens: optional(count, 'Input and output tokens together.'),
    time: optional(duration, 'Wall-clock time, such as 2h.'),
  })
  .meta({ id: 'budget' });

export type BudgetDefinition = z.infer<typeof budget>;
