import type * as Sdk from '@temporalio/client';
import { loadPrecompiled } from '../host/precompiled.ts';
import { builtFile } from '../host/programs.ts';

let loaded: typeof Sdk | undefined;

/** Temporal's client, loaded on first use. */
export function sdk(): typeof Sdk {
  loaded ??= loadPrecompiled<typeof Sdk>(builtFile('precompiled/temporal-client.js')).exports;
  return loaded;
}

const GRPC = { cancelled: 1, unknown: 2, deadlineExceeded: 4, exhausted: 8, internal: 13, unavailable: 14 };

/** The gRPC error behind one of the SDK's, if there is one. */
export function grpcCause(error: unknown): { code: number; details: string } | undefined {
  if (!(error instanceof Object)) return undefined;
  return sdk().isGrpcServiceError(error) ? error : grpcCause((error as Error).cause);
}

/** Whether the server could not be reached, or dropped the call. */
export const isOutage = (error: unknown): boolean => Object.values(GRPC).includes(grpcCause(error)?.code ?? 0);
