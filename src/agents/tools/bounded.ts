/** The most characters that a tool gives the model at once. */
export const MOST_CHARACTERS = 30_000;

/** Keeps the start and the end, where a command's errors and its summary are. */
export function bounded(text: string, alreadyDropped = 0): string {
  if (text.length <= MOST_CHARACTERS && alreadyDropped === 0) return text;
  const half = MOST_CHARACTERS / 2;
  const dropped = text.length - MOST_CHARACTERS + alreadyDropped;
  const cut = `${text.slice(0, half)}\n[${dropped} characters left out]\n${text.slice(-half)}`;
  // Half of a surrogate pair would make the request invalid.
  return Buffer.from(cut).toString();
}
