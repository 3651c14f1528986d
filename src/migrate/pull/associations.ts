// Associations are named when the API is built. Pull names one only where that would fail or surprise.
import { ScribeError } from '../../model/errors.js';
import { lowerFirst, plural, upperFirst } from '../../model/names.js';
import { type ForeignKey, isUnique, type Table } from '../../model/table.js';
import { KeyGraph } from '../../query/models/associations.js';
import { type Relation, tableRelation } from '../../query/relation.js';
import { NamePool } from './names.js';

export function nameAssociations(models: ReadonlyMap<string, Table>): Map<string, Table> {
  const hinted = [...models].map(([key, table]) => ({ key, table: withHints(key, table) }));
  const relations = hinted.map(({ table }) => tableRelation(table));
  const graph = new KeyGraph(relations);
  const pools = new Map(
    relations
      .filter((relation) => hasClash(graph, relation))
      .map(({ base, fields }) => [base.table.model, new NamePool(fields.keys())]),
  );

  // All the associations of a model with a clash are named in full.
  const named = (table: Table, key: ForeignKey): ForeignKey => {
    if (key.as === false) return key;
    const by = `By${key.fields.map(upperFirst).join('And')}`;
    const as = pools.get(table.model)?.claim([lowerFirst(key.target.model) + by]);
    const inverse = pools
      .get(key.target.model)
      ?.claim([inverseName(table, key, lowerFirst(table.model)) + by], ['Aggregate']);
    return { ...key, as, inverse: inverse ?? key.inverse };
  };
  return new Map(
    hinted.map(({ key, table }) => [key, { ...table, foreignKeys: table.foreignKeys.map((own) => named(table, own)) }]),
  );
}

function withHints(name: string, table: Table): Table {
  const link = ({ fields, target }: ForeignKey): string => JSON.stringify([fields, target]);
  const foreignKeys = table.foreignKeys.map((key, index, keys): ForeignKey => {
    if (keys.slice(0, index).some((earlier) => link(earlier) === link(key)))
      return { ...key, as: false, inverse: false };
    // A type that had to give way, such as SubscriptionRow, need not pass its name on.
    const isOnly = keys.filter(({ target }) => target.model === key.target.model).length === 1;
    return table.model !== upperFirst(name) && isOnly ? { ...key, inverse: inverseName(table, key, name) } : key;
  });
  return { ...table, foreignKeys };
}

function inverseName(table: Table, key: ForeignKey, name: string): string {
  return isUnique(table, key.fields) ? name : plural(name);
}

function hasClash(graph: KeyGraph, relation: Relation): boolean {
  try {
    const names = graph
      .associationsOf(relation)
      .flatMap(({ name, many }) => (many ? [name, `${name}Aggregate`] : [name]));
    return new Set([...names, ...relation.fields.keys()]).size < names.length + relation.fields.size;
  } catch (error) {
    if (error instanceof ScribeError) return true;
    throw error;
  }
}
