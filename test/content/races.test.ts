import { expect, test } from 'vitest';
import { onPostgres } from '../support/postgres.js';
import { onBothDatabases, opened, project, withFields } from './setup.js';

/** `meanwhile.run` is called while a save is validated: after it has read the record, and before it writes. */
function blog(commentFields: object = {}) {
  const meanwhile = { run: async (): Promise<unknown> => undefined };
  const comments = { type: 'repeater', fields: { text: {}, by: {}, ...commentFields }, belongsTo: { by: 'people' } };
  const kind = { type: 'dropdown', optionsMethod: 'kinds', default: 'note' };
  const fields = { title: {}, views: { type: 'number', default: 0 }, author: {}, kind, comments };
  const collections = {
    posts: withFields(fields, { hasMany: ['comments'], belongsTo: { author: 'people' } }),
    people: withFields({ name: {} }),
  };
  return { meanwhile, options: { collections, functions: { kinds: () => meanwhile.run().then(() => ['note']) } } };
}

const addView = (db: any) =>
  db
    .updateTable('posts')
    .set((eb: any) => ({ views: eb('views', '+', 1) }))
    .execute();
const addComment = (db: any, text: string) =>
  db
    .insertInto('comments')
    .values({ parent_id: 1, sort_order: 9, data: JSON.stringify({ text }) })
    .execute();
const texts = ({ comments }: any) => comments.map(({ text }: any) => text);

onBothDatabases((dialect) => {
  test('a save ends, and loses no count, while a counter rises all the time', async () => {
    const { meanwhile, options } = blog();
    const { content } = await opened(dialect, options);
    const { id } = await content.collection('posts').save({ title: 'Old' });
    let rounds = 0;
    meanwhile.run = async () => ++rounds < 5 && addView(content.db);
    const { values } = await content.collection('posts').save({ title: 'New' }, { id });
    expect(values).toMatchObject({ title: 'New', views: 1 });
  });

  test('a form keeps the children and values that a query wrote while it was open', async () => {
    const { content } = await opened(dialect, blog().options);
    await content.collection('posts').save({ comments: [{ text: 'a' }, { text: 'b' }, { text: 'c' }] });
    const draft = await content.drafts.open({ collection: 'posts', id: 1 });
    await addComment(content.db, 'new');
    await content.db.updateTable('comments').set({ data: '{"text":"A"}' }).where('id', '=', 1).execute();
    const [a, , c] = draft.values.comments;
    const { values } = await draft.save({ ...draft.values, comments: [{ ...c, text: 'mine' }, a] });
    expect(texts(values)).toEqual(['mine', 'A', 'new']);
  });

  test('a save keeps what a query writes to a child while it is validated', async () => {
    const { meanwhile, options } = blog();
    const { content } = await opened(dialect, options);
    await content.collection('posts').save({ comments: [{ text: 'a' }] });
    meanwhile.run = () => content.db.updateTable('comments').set({ data: '{"text":"A"}' }).execute();
    const { values } = await content.collection('posts').save({ comments: [{ text: 'first' }, { id: 1 }] }, { id: 1 });
    expect(texts(values)).toEqual(['first', 'A']);
  });

  test('a save points to no record that was removed while it was validated', async () => {
    const { meanwhile, options } = blog();
    const { content } = await opened(dialect, options);
    const { id } = await content.collection('people').save({ name: 'Ann' });
    meanwhile.run = () => content.collection('people').remove(id);
    expect((await content.collection('posts').save({ author: id })).values.author).toBeNull();
  });

  test('a request that has read a record or a page can save it after another node has', async () => {
    const { open } = await project(dialect, blog().options);
    const [one, other] = [await open(), await open()];
    const form = one.pageForm({ heading: { type: 'text' } });
    await one.collection('posts').save({ title: 'First' });
    await one.track(async () => {
      await one.collection('posts').get(1);
      await other.collection('posts').save({ title: 'Second' }, { id: 1 });
      expect((await one.collection('posts').save({ views: 3 }, { id: 1 })).values.title).toBe('Second');
      await one.pages.get('a.htm', form);
      await other.pages.save('a.htm', form, { heading: 'Hello' });
      expect(await one.pages.save('a.htm', form, {})).toMatchObject({ version: 2, values: { heading: 'Hello' } });
    });
  });

  test('a node with an older definition drops no value of a newer field', async () => {
    const { open } = await project(dialect, blog().options);
    const [older, newer] = [await open(), await open(blog({ mood: {} }).options)];
    await newer.collection('people').save({ name: 'Ann' });
    await newer.collection('posts').save({ comments: [{ text: 'a', by: 1, mood: 'glad' }] });
    await newer.collection('posts').save({ comments: [{ text: 'b' }] });

    await expect(older.collection('posts').save({ comments: [{ id: 1, text: 'A' }] }, { id: 1 })).rejects.toThrow(
      'Nothing was saved. This server has an older definition of comments, and would lose mood',
    );
    await older.collection('posts').save({ comments: [{ id: 2, text: 'B' }] }, { id: 2 });
    await older.collection('people').remove(1);
    expect(await newer.read.comments.all({ orderBy: 'id' })).toMatchObject([
      { text: 'a', by: null, mood: 'glad' },
      { text: 'B' },
    ]);
  });
});

test('on PostgreSQL, a save waits for a locked row and keeps what was written to it', async () => {
  const { content, database } = await opened('postgres', blog().options);
  await content.collection('posts').save({ title: 'Old' });
  const transaction = await content.db.startTransaction().execute();
  await addView(transaction);
  const saving = content.collection('posts').save({ title: 'New' }, { id: 1 });
  const waiting = `select pid from pg_stat_activity
    where application_name = current_setting('application_name') and wait_event_type = 'Lock'`;
  await expect.poll(() => onPostgres(database!, waiting)).toHaveLength(1);
  await transaction.commit().execute();
  expect((await saving).values).toMatchObject({ title: 'New', views: 1 });
});
