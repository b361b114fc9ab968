// All that the package exports, and the types that it mentions, from the declarations in dist/.
import { readFileSync } from 'node:fs';
import ts from 'typescript';

const INTRODUCTION = `# API reference

Generated from the code by \`npm run docs\`. Each entry point has its exports, and then the types that they mention, which cannot be imported but give the shapes of arguments and results. [Commands and library](../commands.md#library) has an example.`;

function entryPoints(): [name: string, declarations: string][] {
  const { exports } = JSON.parse(readFileSync('package.json', 'utf8')) as { exports: Record<string, string> };
  return Object.entries(exports)
    .filter(([, file]) => file.endsWith('.js'))
    .map(([path, file]) => [path.replace('.', 'tiletide'), file.replace(/js$/, 'd.ts')]);
}

function statementsOf(symbol: ts.Symbol | undefined, checker: ts.TypeChecker): ts.Node[] {
  const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  return (target?.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter(
      (node) =>
        node.parent === node.getSourceFile() && !node.getSourceFile().fileName.includes('node_modules'),
    );
}

/** The schemas behind a layer's keys are too long to read, and have a reference of their own. */
const isSchema = (statement: ts.Node): boolean =>
  (ts.isVariableStatement(statement) && /\bz\./.test(statement.getText())) ||
  (ts.isTypeAliasDeclaration(statement) && /\bKinds\b/.test(statement.getText()));

function addMentioned(node: ts.Node, checker: ts.TypeChecker, found: Set<ts.Node>): void {
  if (ts.isIdentifier(node))
    for (const statement of statementsOf(checker.getSymbolAtLocation(node), checker))
      if (!isSchema(statement)) found.add(statement);
  node.forEachChild((child) => addMentioned(child, checker, found));
}

function textOf(statement: ts.Node): string {
  return statement
    .getFullText()
    .replace(/(\/\*\*[^\n]*\*\/\s*)?^ +private .*\n/gm, '')
    .replace(/^(export )?(declare )?/gm, '')
    .trim();
}

const block = (statements: ts.Node[]): string =>
  ['```ts', statements.map(textOf).join('\n\n'), '```'].join('\n');

export function apiReference(): string {
  const entries = entryPoints();
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, noLib: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const sections = entries.flatMap(([name, file]) => {
    const source = program.getSourceFile(file);
    const module = source && checker.getSymbolAtLocation(source);
    if (!module) throw new Error(`${file} is missing; run npm run build`);
    const exported = checker.getExportsOfModule(module).flatMap((symbol) => statementsOf(symbol, checker));
    const found = new Set(exported);
    // An inner constant is there for its keys or its items, and what those mention is of no use to a caller.
    for (const statement of found)
      if (exported.includes(statement) || !ts.isVariableStatement(statement))
        addMentioned(statement, checker, found);
    const mentioned = [...found].filter((statement) => !exported.includes(statement));
    return [`## ${name}`, block(exported), `### Types that ${name} mentions`, block(mentioned)];
  });
  return [INTRODUCTION, ...sections].join('\n\n');
}
