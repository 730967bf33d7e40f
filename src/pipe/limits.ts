const KB = 1024;
const MB = 1024 * KB;

export const LIMITS = {
  definitionBytes: MB,
  nodes: 2000,
  /** Levels of bodies and sub-pipes. */
  nesting: 8,
  inputBytes: 256 * KB,
  outputBytes: 256 * MB,
  /** The largest output that an expression or a prompt may read. A shell takes any size. */
  readableBytes: 32 * MB,
  iterations: 1000,
  items: 10_000,
  parallel: 500,
} as const;

export const DEFAULTS = {
  parallel: 16,
  visits: 50,
  timeoutMs: 1_800_000,
  gateTimeoutMs: 60_000,
} as const;

export function formatBytes(bytes: number): string {
  if (bytes >= MB) return `${Number((bytes / MB).toFixed(1))} MB`;
  return bytes >= KB ? `${Number((bytes / KB).toFixed(1))} KB` : `${bytes} bytes`;
}
