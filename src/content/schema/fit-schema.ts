import { relative } from 'node:path';
import { sql } from 'kysely';
import { ancestorsOf, type Model, type Models } from '../collections/model.js';
import { runMigrations } from '../database/migrate.js';
import type { Session } from '../database/session.js';
import { DefinitionError } from '../errors.js';
import type { Migrations } from '../types.js';
import { extendTable, replaceColumns } from './collection-tables.js';
import { hiddenData, parentKey, shapeOfModel } from './hidden-data.js';
import { fitIndexes } from './indexes.js';

function sourceOf(model: Model, root: string): string {
  const file = [model, ...ancestorsOf(model)].find(({ definition }) => definition.file)?.definition.file;
  if (!file) return model.name;
  return model.definition.file ? relative(root, file) : `${relative(root, file)}: ${model.name}`;
}

/**
 * Fits the tables to the definitions, in a transaction. New columns come first, so that the site's migrations can move
 * data into them; then whatever would still be hidden refuses the whole change.
 */
export async function fitSchema(session: Session, models: Models, migrations: Migrations, root: string): Promise<void> {
  const stored = await session.system.selectFrom('sr_shapes').selectAll().execute();
  const shapes = new Map(stored.map(({ collection, shape }) => [collection, shape]));
  const parentsFirst = [...models.values()].sort((a, b) => ancestorsOf(a).length - ancestorsOf(b).length);
  const hasMoved = (model: Model): boolean =>
    shapes.has(model.name) && shapes.get(model.name)?.[parentKey] !== shapeOfModel(model)[parentKey];

  for (const model of parentsFirst) await extendTable(session, model);
  await runMigrations(session, 'site', migrations);

  const problems: string[] = [];
  for (const model of parentsFirst) {
    const reasons = await hiddenData(session, model, shapes.get(model.name) ?? {});
    problems.push(...reasons.map((reason) => `${sourceOf(model, root)}: ${reason}`));
  }
  if (problems.length > 0) throw new DefinitionError(problems);

  // A table whose parent has changed is known to be empty by now, and so are those of its children.
  const remade = parentsFirst.filter((model) => [model, ...ancestorsOf(model)].some(hasMoved));
  const cascade = sql.raw(session.dialect === 'postgres' ? 'cascade' : '');
  for (const { name } of remade.toReversed()) await session.rows(sql`drop table ${sql.id(name)} ${cascade}`);
  for (const model of parentsFirst) {
    await extendTable(session, model);
    await replaceColumns(session, model);
    await fitIndexes(session, model);
    const shape = JSON.stringify(shapeOfModel(model));
    if (shape === JSON.stringify(shapes.get(model.name))) continue;
    await session.system
      .insertInto('sr_shapes')
      .values({ collection: model.name, shape })
      .onConflict((conflict) => conflict.column('collection').doUpdateSet({ shape }))
      .execute();
  }
}
