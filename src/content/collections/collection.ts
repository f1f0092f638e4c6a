import type { Context } from '../context.js';
import { listRecords, listScopes } from '../lists/list.js';
import { recordTopic } from '../queries/topics.js';
import { removeRecord, saveRecord } from '../records/save.js';
import { loadTree, toRecord } from '../records/tree.js';
import type { Collection } from '../types.js';

/** It looks its definition up at each use, so it stays good over a reload. */
export function createCollection(context: Context, name: string): Collection {
  return {
    get definition() {
      return context.model(name).definition;
    },
    get form() {
      return context.form(context.model(name).definition.form);
    },
    async get(id) {
      const stored = await loadTree(context.session, context.model(name), id);
      context.cache.note(recordTopic(name, id));
      return stored ? toRecord(stored) : null;
    },
    async save(values, { id, version, parentId } = {}) {
      return (await saveRecord(context, context.model(name), values, { id, version, parentId })).record;
    },
    remove: (id, options) => removeRecord(context, context.model(name), id, options?.version),
    list: (request) => listRecords(context, context.model(name), request),
    scopes: (request) => listScopes(context, context.model(name), request),
  };
}
