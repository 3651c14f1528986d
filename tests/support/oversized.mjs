// Requests that are each past one default limit, for a model `authors` with `books` and a `mentor`.
export const times = (count, make) => Array.from({ length: count }, (_, index) => make(index)).join(' ');
const nested = (open, inner, close, depth) => open.repeat(depth) + inner + close.repeat(depth);
export const WHERE = 'query ($w: AuthorBoolExp) { authors(where: $w) { id } }';

export const OVERSIZED = [
  ['maxBodyBytes', { query: '{ __typename }', variables: { pad: 'x'.repeat(9_000_000) } }],
  ['maxTokens', { query: `{ authors(where: { id: { _in: [${'1 '.repeat(200_000)}] } }) { id } }` }],
  ['maxDepth', { query: `{ authors { ${nested('mentor {', 'id', '}', 25)} } }` }],
  ['maxDepth', { query: nested('{ a', '', '}', 30_000) }],
  ['maxDepth', { query: `{ ...F0 } ${times(500, (i) => `fragment F${i} on Query { ...F${i + 1} }`)}` }],
  ['maxAliases', { query: `{ ${times(600, (i) => `a${i}: __typename`)} }` }],
  ['maxFields', { query: `{ authors { ${'id '.repeat(1500)} } }` }],
  [
    'maxFields',
    {
      query: `{ authors { ...F0 } } ${times(15, (i) => `fragment F${i} on Author { ${times(4, () => `...F${i + 1}`)} }`)}`,
    },
  ],
  ['maxFields', { query: `{ ${times(40, () => `authors(where: { id: { _in: [${'1 '.repeat(1000)}] } }) { id }`)} }` }],
  ['maxFields', { query: `{ __typename } fragment Unused on Author { ${'id '.repeat(5000)} }` }],
  ['maxInputDepth', { query: `{ authors(where: ${nested('{ _not: ', '{}', '}', 50)}) { id } }` }],
  ['maxInputDepth', `{"query":"${WHERE}","variables":{"w":${nested('{"_not":', '{}', '}', 50)}}}`],
  ['maxInputDepth', `{"query":"${WHERE}","variables":{"w":${nested('[', '', ']', 1_000_000)}}}`],
  [
    'maxFilterTerms',
    { query: WHERE, variables: { w: { _or: Array.from({ length: 50_000 }, (_, id) => ({ id: { _eq: id } })) } } },
  ],
  [
    'maxFilterTerms',
    {
      query: `query ($w: AuthorBoolExp!) { authors(where: { _or: [${'$w '.repeat(1000)}] }) { id } }`,
      variables: { w: { _or: Array(1000).fill({ id: { _eq: 1 } }) } },
    },
  ],
  [
    'maxFilterTerms',
    {
      query: 'query ($o: [AuthorOrderBy!]) { authors(orderBy: $o) { id } }',
      variables: { o: Array(50_000).fill({ id: 'ASC' }) },
    },
  ],
  ['maxFilterTerms', { query: `{ authors(where: { _or: [${'{} '.repeat(6000)}] }) { id } }` }],
  [
    'maxBodyBytes',
    {
      query: `query ($s: String) { authors(where: { _or: [${'{ name: { _includes: $s } } '.repeat(400)}] }) { id } }`,
      variables: { s: 'x'.repeat(1_000_000) },
    },
  ],
  [
    'maxInputValues',
    {
      query: 'mutation ($o: [BookInsertInput!]!) { insertBooks(objects: $o) { affectedRows } }',
      variables: { o: Array(2_000_000).fill({}) },
    },
  ],
  ['maxNameLength', { query: `{ ${'a'.repeat(20_000)}: __typename }` }],
  ['maxAliases', { query: `{ __schema { types { inputFields { ${times(200, (i) => `a${i}: name`)} } } } }` }],
  ['maxDepth', { query: '{ __schema { types { fields { type { ofType { fields { name } } } } } } }' }],
  ['maxBatchSize', Array.from({ length: 21 }, () => ({ query: '{ authors { id } }' }))],
  ['maxListRows', { query: 'query ($n: Int) { authors(limit: $n) { id } }', variables: { n: 100_001 } }],
  ['maxEstimatedRows', { query: `{ authors { ${nested('books { author {', 'id', '} }', 7)} } }` }],
  [
    'maxEstimatedRows',
    { query: 'query ($n: Int) { authors(limit: $n) { books(limit: $n) { id } } }', variables: { n: 50_000 } },
  ],
];
