// The compile step's errors. Each starts with its file and line.
import { displayPath } from '../files/display-path.js';
import { type ErrorCode, ScribeError } from '../model/errors.js';
import ts from './typescript.cjs';

export function lineOf(file: ts.SourceFile, position: number): number {
  return file.getLineAndCharacterOfPosition(position).line + 1;
}

function errorAt(file: ts.SourceFile, position: number, code: ErrorCode, message: string, hint?: string): ScribeError {
  return new ScribeError(code, `${displayPath(file.fileName)}:${lineOf(file, position)}: ${message}`, { hint });
}

export function refusal(node: ts.Node, code: ErrorCode, message: string, hint?: string): ScribeError {
  return errorAt(node.getSourceFile(), node.getStart(), code, message, hint);
}

export function assertParsed(file: ts.SourceFile): void {
  // The public way to these needs a whole program, which most files are spared.
  const [first] = (file as ts.SourceFile & { parseDiagnostics: ts.DiagnosticWithLocation[] }).parseDiagnostics;
  if (!first) return;
  throw errorAt(file, first.start, 'INVALID_PROJECT', ts.flattenDiagnosticMessageText(first.messageText, ' '));
}
