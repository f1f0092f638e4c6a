import { loadConfig } from '../config/load-config.js';
import type { SettingsInput } from '../config/schema.js';
import { resolveSettings } from '../config/settings.js';
import { createResizer, type Resizer } from '../index.js';
import { plainLogger } from './plain-logger.js';

/** For a command that prints a result: its log goes to standard error. It is closed when `use` ends. */
export async function withResizer<Result>(
  overrides: SettingsInput,
  use: (resizer: Resizer) => Result | Promise<Result>,
): Promise<Result> {
  const config = await loadConfig();
  const { logLevel, logger = plainLogger(logLevel) } = resolveSettings(config);
  const resizer = createResizer({ ...config, logger, ...overrides });
  try {
    return await use(resizer);
  } finally {
    await resizer.close();
  }
}
