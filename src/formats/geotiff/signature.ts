/** Tests whether a file's first four bytes are those of a TIFF or a BigTIFF, in either byte order. */
export const isTiffSignature = (head: Buffer): boolean =>
  /^(49492[ab]00|4d4d002[ab])$/.test(head.toString('hex'));
