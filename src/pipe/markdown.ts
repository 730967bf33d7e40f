/** Makes any text read as itself on one line of Markdown, in a table's cell too. */
export function markdownText(content: string): string {
  return content.replace(/[\s\p{Cc}]+/gu, ' ').replace(/[\\`*_[\]<>|~&$]|^[#+=-]|(?<=www|^\d+)\.|:(?=\/\/)/gi, '\\$&');
}
