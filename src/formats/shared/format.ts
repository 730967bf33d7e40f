// What a format gives the loader, and what it gets.
import type { Json, JsonObject } from '../../pipe/json.ts';
import type { Pipe } from '../../pipe/model.ts';
import type { SourceFile, Spot } from './spot.ts';
import type { YamlOptions } from './yaml.ts';

/** Where pipes, and the files that they name, are looked for. */
export interface Place {
  project: string;
  env: Record<string, string | undefined>;
  /** More folders of pipes, searched first. */
  definitions?: string[];
}

export interface SearchFolder {
  path: string;
  /** Levels of subfolders to enter. Default: none. */
  depth?: number;
  /** Names of files that are worth a look besides YAML, JSON and Markdown. */
  alsoFiles?: RegExp;
}

/** The light half of a format, loaded by every command. It must not import zod or its own front end. */
export interface Format {
  name: string;
  /** Whether a file is in this format for where it is, whatever it holds. */
  claims?(path: string): boolean;
  /** Whether a search passes over a file that it claims, such as a command. */
  isOtherFile?(path: string, document: Json): boolean;
  /** Whether a document has this format's shape. It may be what was left of broken YAML. */
  recognises(document: JsonObject, path: string): boolean;
  /** Its usual folders, strongest first. */
  folders(place: Place): SearchFolder[];
  /** The key that its pipes are called by. Without one, they are called by file name. */
  nameKey?: string;
  yaml?: YamlOptions;
  /** Rewrites text that YAML rejects but the format's own tool accepts. It must keep lines where they are. */
  repair?(text: string): string;
  /** For a kind of file that is this format's but holds no YAML. Undefined for any other file. */
  readNonYaml?(file: SourceFile): Spot | undefined;
  frontEnd(): Promise<FrontEnd<unknown>>;
}

/** The heavy half. Both steps report to spots, and carry on for as long as they can find more. */
export interface FrontEnd<Definition> {
  /** Checks keys and types, usually with `checkShape`. Undefined ends the loading. */
  read(root: Spot): Definition | undefined;
  /** Checks the rest. If any error was reported, the result is thrown away, so it may be incomplete. */
  compile(definition: Definition, context: Context): Promise<Pipe | undefined>;
}

export interface Context {
  root: Spot;
  /** For `Pipe.source`. The path is absolute. */
  source: Pipe['source'];
  place: Place;
  /** When false, read no file, and put empty text where a file's would go. */
  resolve: boolean;
  /**
   * Reports a missing file that only an agent would read: a command, skill or persona. It is an error, but in a
   * scripted run, which asks no model, only a warning. Go on with empty text in the file's place.
   */
  missingForAgent(spot: Spot, code: string, message: string, fix?: string): undefined;
  /** The same, for a format whose files are valid without those: it is an error only in a run that asks models. */
  missingForRun(spot: Spot, code: string, message: string, fix?: string): undefined;
  /**
   * Loads a pipe by name, or by a path relative to this file, and reports its problems and any recursion.
   * Undefined if that failed, or without `resolve`.
   */
  subPipe(nameOrPath: string, spot: Spot): Promise<Pipe | undefined>;
}
