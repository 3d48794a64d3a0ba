const SHORTEST_SECRET = 4;

/** A last line of defence for error texts written by libraries and remote systems. */
export function redact(text: string, secrets: readonly string[]): string {
  let clean = text.replace(/(\w:\/\/[^\s:/@]*:)[^\s/]*@/g, '$1***@');
  for (const secret of secrets) {
    if (secret.length >= SHORTEST_SECRET) clean = clean.replaceAll(secret, '***');
  }
  return clean;
}
