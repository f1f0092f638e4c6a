export { type ParameterSegment, parsePattern, PatternError, requiredLength, type Segment } from './pattern.js';
export type { RouteParams, UrlParams } from './route.js';
export { type RouteMatch, Router, type RouterOptions } from './router.js';
