/** The line end that a text uses first, for the lines that are added to it. */
export function lineEndOf(text: string): string {
  return /\r\n?|\n/.exec(text)?.[0] ?? '\n';
}

/** The text, ready for a new line to be appended. */
export function withFinalLineEnd(text: string): string {
  return text === '' || /[\r\n]$/.test(text) ? text : text + lineEndOf(text);
}
