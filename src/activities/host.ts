import type { Place } from '../formats/index.ts';
import type { StateFolder } from '../host/state-folder.ts';
import type { Slots } from './slots.ts';

/** What a worker lends to its activities. */
export interface Host {
  state: StateFolder;
  namespaceId: string;
  /** Where to find the pipes that are started by name. */
  places(): Place[];
  slots: { shell: Slots; agent: Slots };
  /** Called when Temporal no longer knows an activity, which may mean that its run was terminated. */
  onOrphaned(key: string): void;
}
