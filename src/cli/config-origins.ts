import { relative } from 'node:path';
import { settingCatalog } from '../config/catalog.js';
import { ConfigFile } from '../config/files/config-file.js';
import type { ProjectConfig } from '../config/load-config.js';
import { TextFileError } from '../config/text-file.js';
import { isRecord } from '../thumbnail/options.js';
import { valueAt } from './config-keys.js';

export interface Origin {
  /** `default`, `environment`, or a file's path from the project folder. */
  readonly from: string;
  readonly variable?: string;
}

/** Tells where each of a project's values comes from. */
export class Origins {
  private readonly file: ConfigFile | null;

  constructor(private readonly project: ProjectConfig) {
    this.file = openIfUnderstood(project.configPath);
  }

  of(key: string): Origin {
    const variable = this.variableFor(key);
    if (variable !== undefined && process.env[variable]?.trim()) {
      return { from: this.project.fileVariables.has(variable) ? '.env' : 'environment', variable };
    }
    const { configPath, folder } = this.project;
    return { from: configPath !== null && this.isGiven(key) ? relative(folder, configPath) : 'default' };
  }

  /** The variable that decides a setting when it is set; none when the config file gives a fixed value. */
  variableFor(key: string): string | undefined {
    const named = this.variableInFile(key);
    if (named !== undefined) return named;
    const variable = settingCatalog.find((entry) => entry.key === key)?.variable;
    if (variable === undefined || !this.isGiven(key)) return variable;
    // The file may reach the variable in a way that only running it shows.
    return valueAt(this.project.settings, key) === process.env[variable]?.trim() ? variable : undefined;
  }

  /** The variable that the config file reads for a setting, with `env('NAME')` or the like. */
  variableInFile(key: string): string | undefined {
    const isLongSource = /^sources\.[^.]+$/.test(key) && isRecord(valueAt(this.project.settings, key));
    return this.file?.variableAt(isLongSource ? `${key}.location` : key);
  }

  private isGiven(key: string): boolean {
    const { settings, folder } = this.project;
    return key === 'root' ? settings.root !== folder : valueAt(settings, key) !== undefined;
  }
}

/** A file that builds its settings with code can still be run and reported on. */
function openIfUnderstood(path: string | null): ConfigFile | null {
  try {
    return path === null ? null : ConfigFile.open(path);
  } catch (error) {
    if (error instanceof TextFileError) return null;
    throw error;
  }
}
