// The linter's rules for imports in src/. Imports of types count too, since a reader has to follow them.
import { readFileSync } from 'node:fs';
import { dirname, relative, resolve, sep } from 'node:path';
import ts from 'typescript';

const SOURCE = resolve(import.meta.dirname, '../src');

const fileOf = (importer, specifier) => resolve(dirname(importer), specifier).replace(/\.js$/, '.ts');
const nameOf = (file) => relative(SOURCE, file).split(sep).join('/');

/** Makes a rule that reports the imports to which `objection` answers. */
function importRule(objection) {
  return {
    meta: { schema: false },
    create(context) {
      const check = ({ source }) => {
        const message = source?.value && objection(context.filename, source.value, context.options[0]);
        if (message) context.report({ node: source, message });
      };
      const kinds = [
        'ImportDeclaration',
        'ImportExpression',
        'ExportNamedDeclaration',
        'ExportAllDeclaration',
      ];
      return Object.fromEntries(kinds.map((kind) => [kind, check]));
    },
  };
}

function outOfOrder(importer, specifier, { wings, apart, clients }) {
  const [wing, folder] = nameOf(importer).split('/');
  if (!specifier.startsWith('.')) {
    const owner = clients[specifier];
    return owner && owner !== `${wing}/${folder}` && `Only ${owner}/ imports this client.`;
  }
  const order = Object.entries(wings).flatMap(([name, folders]) =>
    folders.length === 0 ? [`${name}/`] : folders.map((inner) => `${name}/${inner}/`),
  );
  const names = [importer, fileOf(importer, specifier)].map(nameOf);
  const [from, to] = names.map((name) => order.findIndex((prefix) => name.startsWith(prefix)));
  if (from < 0 || to < 0) return `${names[from < 0 ? 0 : 1]} has no place in the order of imports.`;
  if (to < from) return `${order[from]} lies below ${order[to]}, and may not import it.`;
  const [otherWing] = names[1].split('/');
  const areApart = otherWing !== wing && apart.includes(wing) && apart.includes(otherWing);
  return areApart && `${wing}/ and ${otherWing}/ do not import each other.`;
}

const imported = new Map();

function importsOf(file) {
  if (!imported.has(file)) {
    const specifiers = ts
      .preProcessFile(readFileSync(file, 'utf8'))
      .importedFiles.map(({ fileName }) => fileName);
    const own = specifiers.filter((specifier) => specifier.startsWith('.'));
    imported.set(
      file,
      own.map((specifier) => fileOf(file, specifier)),
    );
  }
  return imported.get(file);
}

function pathBetween(file, goal, seen = new Set()) {
  if (file === goal) return [file];
  if (seen.has(file)) return undefined;
  seen.add(file);
  for (const next of importsOf(file)) {
    const rest = pathBetween(next, goal, seen);
    if (rest) return [file, ...rest];
  }
  return undefined;
}

function inCircle(importer, specifier) {
  const path = specifier.startsWith('.') && pathBetween(fileOf(importer, specifier), importer);
  return path && `These files import each other in a circle: ${path.map(nameOf).join(', ')}.`;
}

export default { rules: { order: importRule(outOfOrder), 'no-circle': importRule(inCircle) } };
