// Reads the addon's generated declaration, to learn what each export takes.

import { readFileSync } from "node:fs";
import ts from "typescript";

/** `name` is a keyword such as `string`, a typed array's class, or a class of the addon. */
export type Shape =
  | { kind: "named"; name: string; length?: number }
  | { kind: "literal"; value: unknown }
  | { kind: "union"; choices: Shape[] }
  | { kind: "list"; element: Shape; length?: number }
  | { kind: "object"; fields: Record<string, Shape> };

export interface Member {
  kind: "function" | "constructor" | "method" | "getter";
  /** The class, of which a function is a static one. */
  owner: string | undefined;
  name: string | symbol;
  label: string;
  parameters: Shape[];
}

export function declaredMembers(): Member[] {
  const text = readFileSync(new URL("../../ts/addon/native.d.ts", import.meta.url), "utf8");
  const { statements } = ts.createSourceFile("native.d.ts", text, ts.ScriptTarget.Latest, true);
  return statements.flatMap((node) => {
    if (!ts.isClassDeclaration(node)) return [memberOf(node as ts.FunctionDeclaration, undefined)];
    return node.members.filter(ts.isFunctionLike).map((each) => memberOf(each, node.name?.text));
  });
}

function memberOf(node: ts.SignatureDeclaration, owner: string | undefined): Member {
  const written = node.name?.getText() ?? "constructor";
  return {
    kind: kindOf(node),
    owner,
    name: written === "[Symbol.dispose]" ? Symbol.dispose : written,
    label: owner === undefined ? written : `${owner}.${written}`,
    parameters: node.parameters.map(slotShape),
  };
}

function kindOf(node: ts.SignatureDeclaration): Member["kind"] {
  if (ts.isConstructorDeclaration(node)) return "constructor";
  if (ts.isGetAccessor(node)) return "getter";
  const isStatic = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Static;
  return ts.isFunctionDeclaration(node) || isStatic ? "function" : "method";
}

function slotShape(slot: ts.ParameterDeclaration | ts.PropertySignature): Shape {
  const shape = shapeOf(slot.type as ts.TypeNode);
  if (slot.questionToken === undefined) return shape;
  return { kind: "union", choices: [shape, { kind: "literal", value: undefined }] };
}

function shapeOf(node: ts.TypeNode): Shape {
  if (ts.isUnionTypeNode(node)) return { kind: "union", choices: node.types.map(shapeOf) };
  if (ts.isLiteralTypeNode(node)) return { kind: "literal", value: JSON.parse(node.getText()) };
  if (node.kind === ts.SyntaxKind.UndefinedKeyword) return { kind: "literal", value: undefined };
  if (ts.isConstructorTypeNode(node)) return { kind: "named", name: "function" };
  if (ts.isTypeLiteralNode(node)) {
    const fields = node.members.filter(ts.isPropertySignature);
    const entries = fields.map((field) => [field.name.getText(), slotShape(field)]);
    return { kind: "object", fields: Object.fromEntries(entries) };
  }
  const element = ts.isTypeReferenceNode(node) ? node.typeArguments?.[0] : undefined;
  if (element !== undefined) return { kind: "list", element: shapeOf(element) };
  return { kind: "named", name: node.getText() };
}
