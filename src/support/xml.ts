const ENTITIES: Partial<Record<string, string>> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** Escapes text for an element, or for an attribute in double quotes. What XML cannot hold becomes U+FFFD. */
export function escapeXml(text: string): string {
  return text.replace(/[&<>"\uFFFE\uFFFF]|(?![\t\n\r])\p{Cc}/gu, (sign) => ENTITIES[sign] ?? '\uFFFD');
}
