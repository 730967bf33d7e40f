/** Something was refused before it started. The message names the cause and the fix; the CLI exits with 2. */
export class Refusal extends Error {
  override name = 'Refusal';
}
