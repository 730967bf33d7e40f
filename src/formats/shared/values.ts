export const toList = <T>(value: T | T[]): T[] => (Array.isArray(value) ? value : [value]);

/** Undefined in place of a map that sets nothing. */
export const unlessEmpty = <T extends object>(value: T): T | undefined =>
  Object.values(value).some((entry) => entry !== undefined) ? value : undefined;
