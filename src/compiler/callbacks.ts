// Lowers a callback: each operator becomes a call that builds SQL for a column, and is plain JavaScript otherwise.
// Property access needs no lowering, because rows and columns are proxies.
import { type Edits, RUNTIME } from './edits.js';
import { isWrapper, scalarToState } from './json-types.js';
import { lineOf, refusal } from './refusal.js';
import { type FunctionSite, isFunctionSite } from './sites.js';
import ts from './typescript.cjs';

const { SyntaxKind } = ts;

const BINARY: Readonly<Record<string, string>> = Object.fromEntries(
  Object.entries({
    arithmetic: '+ - * / % **',
    equality: '=== !== == !=',
    order: '< <= > >=',
    logical: '&& || ??',
  }).flatMap(([lowered, operators]) => operators.split(' ').map((operator) => [operator, lowered])),
);

const REFUSED = new Map<ts.SyntaxKind, string>([
  [SyntaxKind.AwaitExpression, 'await'],
  [SyntaxKind.YieldExpression, 'yield'],
  [SyntaxKind.DeleteExpression, 'delete'],
  [SyntaxKind.ClassExpression, 'A class'],
  [SyntaxKind.MethodDeclaration, 'A method'],
  [SyntaxKind.GetAccessor, 'A getter'],
  [SyntaxKind.SetAccessor, 'A setter'],
  [SyntaxKind.JsxElement, 'JSX'],
  [SyntaxKind.JsxSelfClosingElement, 'JSX'],
  [SyntaxKind.JsxFragment, 'JSX'],
]);

function refuse(node: ts.Node, what: string, hint = 'Work it out before the callback, or use the sql tag.'): never {
  throw refusal(node, 'INVALID_PROJECT', `${what} cannot be used in a callback, which becomes SQL.`, hint);
}

function isUndefined(node: ts.Node): boolean {
  return ts.isIdentifier(node) && node.text === 'undefined';
}

function hasSpread(node: ts.Node): boolean {
  if (ts.isArrayLiteralExpression(node)) return node.elements.some(ts.isSpreadElement);
  return ts.isObjectLiteralExpression(node) && node.properties.some(ts.isSpreadAssignment);
}

function alwaysReturns(node: ts.Statement): boolean {
  if (ts.isBlock(node)) return node.statements.some(alwaysReturns);
  if (ts.isIfStatement(node))
    return node.elseStatement !== undefined && alwaysReturns(node.thenStatement) && alwaysReturns(node.elseStatement);
  return ts.isReturnStatement(node);
}

export class CallbackLowering {
  /** `name` is the file as errors show it when there is no source map. */
  constructor(
    private readonly edits: Edits,
    private readonly checker: ts.TypeChecker,
    private readonly name: string,
  ) {}

  /** A function inside a callback is lowered with it, because it may use the callback's columns. */
  function(node: FunctionSite): void {
    if (node.asteriskToken || ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Async)
      refuse(node, 'An async function or a generator');
    for (const parameter of node.parameters) this.#visit(parameter);
    if (ts.isBlock(node.body)) this.#statement(node.body, node.body.end - 1);
    else this.#visit(node.body);
    const place = JSON.stringify(`${this.name}:${lineOf(node.getSourceFile(), node.getStart())}`);
    this.edits.wrap(node, `${RUNTIME}.compiled(${place}, `, ')');
  }

  /** `end` is where the statements that follow this one end. */
  #statement(node: ts.Statement, end: number): void {
    if (ts.isBlock(node)) {
      const nested = node.statements.find(ts.isBlock);
      if (nested) refuse(nested, 'A bare block');
      for (const statement of [...node.statements].reverse()) this.#statement(statement, node.end - 1);
    } else if (ts.isIfStatement(node)) {
      this.#if(node, end);
    } else if (ts.isVariableStatement(node) && !(node.declarationList.flags & ts.NodeFlags.BlockScoped)) {
      refuse(node, 'var', 'Use const.');
    } else if (ts.isReturnStatement(node) || ts.isVariableStatement(node) || ts.isExpressionStatement(node)) {
      this.#visit(node);
    } else if (!ts.isEmptyStatement(node) && !ts.isTypeAliasDeclaration(node) && !ts.isInterfaceDeclaration(node)) {
      refuse(
        node,
        `"${node.getFirstToken()?.getText()}"`,
        'A callback can hold const, return, and an if that returns.',
      );
    }
  }

  /** `if (a) B; C` becomes `return conditional(a, () => { B }, () => { C })`. */
  #if(node: ts.IfStatement, end: number): void {
    const { expression, thenStatement, elseStatement } = node;
    const isChained = elseStatement === undefined || ts.isIfStatement(elseStatement);
    if (!alwaysReturns(thenStatement) || !(isChained || alwaysReturns(elseStatement))) {
      refuse(node, 'An if that does not return', 'End each of its branches with return, or use ?:.');
    }
    this.#visit(expression);
    this.#statement(thenStatement, thenStatement.end);
    if (elseStatement) this.#statement(elseStatement, end);
    this.edits.replace(node.getStart(), node.getStart() + 'if'.length, `;return ${RUNTIME}.conditional(`);
    this.edits.before(thenStatement, ', () => {');
    this.edits.after(thenStatement, '}, () => {');
    if (elseStatement) this.edits.replace(elseStatement.pos - 'else'.length, elseStatement.pos, ' ');
    this.edits.after(end, '});');
  }

  #visit(node: ts.Node): void {
    if (ts.isTypeNode(node) && !ts.isExpressionWithTypeArguments(node)) return;
    if (isFunctionSite(node)) {
      this.function(node);
      return;
    }
    this.#check(node);
    ts.forEachChild(node, (child) => this.#visit(child));
    this.#lower(node);
    const scalar = scalarToState(node, this.checker);
    if (!scalar) return;
    const label = ts.isShorthandPropertyAssignment(node.parent) ? `[${JSON.stringify(node.getText())}]:` : '';
    this.edits.wrap(node, `${label}${RUNTIME}.typed(`, `, '${scalar}')`);
  }

  #check(node: ts.Node): void {
    const refused = REFUSED.get(node.kind);
    if (refused) refuse(node, refused);
    if ((ts.isBindingElement(node) || ts.isParameter(node)) && node.initializer)
      refuse(node, 'A default value', 'Use ??.');
    const operator = ts.isBinaryExpression(node)
      ? node.operatorToken.kind
      : ts.isPrefixUnaryExpression(node) || ts.isPostfixUnaryExpression(node)
        ? node.operator
        : SyntaxKind.Unknown;
    const assigns = operator >= SyntaxKind.FirstAssignment && operator <= SyntaxKind.LastAssignment;
    if (assigns || operator === SyntaxKind.PlusPlusToken || operator === SyntaxKind.MinusMinusToken) {
      refuse(node, `The assignment ${ts.tokenToString(operator)}`, 'Compare with ===, or return the new value.');
    }
  }

  #lower(node: ts.Node): void {
    const { edits } = this;
    if (ts.isBinaryExpression(node)) {
      this.#binary(node);
    } else if (ts.isConditionalExpression(node)) {
      this.#replaceToken(node.questionToken, ', () => (');
      this.#replaceToken(node.colonToken, '), () => (');
      edits.wrap(node, `${RUNTIME}.conditional(`, '))');
    } else if (ts.isPrefixUnaryExpression(node) && node.operator === SyntaxKind.TildeToken) {
      this.#keepPlain(node.operand, '~');
    } else if (ts.isPrefixUnaryExpression(node)) {
      edits.replace(node.getStart(), node.getStart() + 1, ` ${RUNTIME}.unary('${ts.tokenToString(node.operator)}', `);
      edits.after(node, ')');
    } else if (ts.isTypeOfExpression(node)) {
      this.#keepPlain(node.expression, 'typeof');
    } else if (
      ts.isTemplateExpression(node) &&
      !(ts.isTaggedTemplateExpression(node.parent) && node.parent.template === node)
    ) {
      edits.before(node, `${RUNTIME}.template`);
    } else if (ts.isSpreadElement(node) || ts.isSpreadAssignment(node)) {
      edits.wrap(node.expression, `${RUNTIME}.spread(`, `, '${ts.isSpreadElement(node) ? 'array' : 'object'}')`);
    } else if (hasSpread(node)) {
      edits.wrap(node, `${RUNTIME}.literal(`, ')');
    } else if (ts.isCallExpression(node) || ts.isTaggedTemplateExpression(node)) {
      this.#call(node);
    } else if (ts.isNewExpression(node) && node.arguments) {
      edits.replace(node.getStart(), node.getStart() + 'new'.length, `${RUNTIME}.construct(`);
      edits.after(node.expression, ')');
    } else if (
      ts.isPropertyAccessExpression(node) &&
      node.name.text === 'length' &&
      node.expression.kind !== SyntaxKind.SuperKeyword
    ) {
      edits.wrap(node.expression, `${RUNTIME}.sized(`, ts.isOptionalChain(node) && !node.questionDotToken ? ')?' : ')');
    }
  }

  #binary(node: ts.BinaryExpression): void {
    const { left, operatorToken, right } = node;
    const operator = operatorToken.getText();
    const name = Object.hasOwn(BINARY, operator) ? BINARY[operator] : undefined;
    if (!name) {
      if (operator !== ',')
        for (const side of [left, right]) if (!ts.isPrivateIdentifier(side)) this.#keepPlain(side, operator);
      return;
    }
    const isLazy = name === 'logical';
    const lowered = name === 'equality' && (isUndefined(left) || isUndefined(right)) ? 'undefinedTest' : name;
    this.#replaceToken(operatorToken, `, '${operator}', ${isLazy ? '() => (' : ''}`);
    this.edits.wrap(node, `${RUNTIME}.${lowered}(`, isLazy ? '))' : ')');
  }

  #call(node: ts.CallExpression | ts.TaggedTemplateExpression): void {
    const callee = ts.isCallExpression(node) ? node.expression : node.tag;
    let inner: ts.Expression = callee;
    while (isWrapper(inner)) inner = inner.expression;
    // Wrapping ends an optional chain, so the call must start it again.
    const resume = ts.isCallExpression(node) && ts.isOptionalChain(node) && !node.questionDotToken ? '?.' : '';
    if (!ts.isPropertyAccessExpression(inner) && !ts.isElementAccessExpression(inner)) {
      if (inner.kind === SyntaxKind.ImportKeyword || inner.kind === SyntaxKind.SuperKeyword)
        refuse(node, `${inner.getText()}()`);
      this.edits.wrap(callee, `${RUNTIME}.callee(`, `)${resume}`);
      return;
    }
    if (
      inner.expression.kind === SyntaxKind.SuperKeyword ||
      (ts.isPropertyAccessExpression(inner) && ts.isPrivateIdentifier(inner.name))
    ) {
      // These cannot be taken apart without losing `this`, so they run as written and may not be given a column.
      if (ts.isTaggedTemplateExpression(node)) refuse(node, 'This tag');
      for (const argument of node.arguments)
        this.#keepPlain(ts.isSpreadElement(argument) ? argument.expression : argument, `Calling ${callee.getText()}`);
      return;
    }
    const close = ts.isOptionalChain(inner) ? ', true)' : ')';
    this.edits.after(callee, resume);
    const [dot] = inner.getChildren().slice(1);
    const start = dot?.getStart() ?? inner.expression.end;
    if (ts.isPropertyAccessExpression(inner)) {
      this.edits.replace(start, inner.name.getStart(), ', ');
      this.edits.replace(inner.name.getStart(), inner.end, JSON.stringify(inner.name.text) + close);
    } else {
      this.edits.replace(start, inner.argumentExpression.pos, ', (');
      this.edits.replace(inner.end - 1, inner.end, `)${close}`);
    }
    this.edits.before(inner, `${RUNTIME}.method(`);
  }

  #keepPlain(node: ts.Node, syntax: string): void {
    this.edits.wrap(node, `${RUNTIME}.plain(`, `, ${JSON.stringify(syntax)})`);
  }

  #replaceToken(token: ts.Node, text: string): void {
    this.edits.replace(token.getStart(), token.end, text);
  }
}
