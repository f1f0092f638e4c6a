import { sql } from 'kysely';
import type { Migrations } from '../types.js';
import { now, type Session } from './session.js';

/** Runs those that have not run yet. Call it in a transaction. */
export async function runMigrations(session: Session, owner: string, migrations: Migrations): Promise<void> {
  for (const [name, migration] of await takePending(session, owner, migrations)) {
    try {
      await migration(session.db);
    } catch (cause) {
      throw new Error(`The migration ${name} failed, and changed nothing: ${(cause as Error).message}`, { cause });
    }
  }
}

/** Those that have not run yet, in order, noted as run. */
async function takePending(
  session: Session,
  owner: string,
  migrations: Migrations,
): Promise<[string, Migrations[string]][]> {
  await session.rows(sql`create table if not exists sr_migrations
    (owner text not null, name text not null, ran_at text not null, primary key (owner, name))`);
  const ran = await session.system.selectFrom('sr_migrations').select('name').where('owner', '=', owner).execute();
  const pending = Object.entries(migrations)
    .filter(([name]) => !ran.some((row) => row.name === name))
    .sort(([a], [b]) => a.localeCompare(b, 'en', { numeric: true }));
  for (const [name] of pending)
    await session.system.insertInto('sr_migrations').values({ owner, name, ran_at: now() }).execute();
  return pending;
}
