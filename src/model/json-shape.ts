/** What a JSON value is expected to hold. Stored values may predate it, so nothing relies on it being true. */
export type JsonShape = { readonly description?: string } & (
  | { readonly kind: 'any' | 'string' | 'integer' | 'number' | 'boolean' }
  | { readonly kind: 'list'; readonly item: JsonShape }
  | { readonly kind: 'object'; readonly properties: ReadonlyMap<string, JsonShape> }
);

export type ObjectShape = Extract<JsonShape, { kind: 'object' }>;
