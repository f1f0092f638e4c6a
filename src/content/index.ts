export type * from './collections/types.js';
export { ContentError, DefinitionError, type ContentErrorCode } from './errors.js';
export * from './forms/portable.js';
export type * from './types.js';
export { defineForm, type FormOptions } from './forms/form.js';
