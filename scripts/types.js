// Writes the declarations of `boojum/api` to dist/types. Only a package needs them.
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

process.chdir(fileURLToPath(new URL('..', import.meta.url)));

/** A file that is already right is left alone, since npm may be packing it. */
const write = (path, text) => ts.sys.readFile(path) === text || ts.sys.writeFile(path, text);

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
const ambient = fileNames.filter((name) => name.endsWith('.d.ts'));

const program = ts.createProgram(['plugins/api.ts', ...ambient], {
  ...options,
  noEmit: false,
  noCheck: true,
  declaration: true,
  emitDeclarationOnly: true,
  rootDir: '.',
  outDir: 'dist/types',
});

for (const { file, messageText } of program.emit(undefined, write).diagnostics) {
  console.error(`${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`);
  process.exitCode = 1;
}
