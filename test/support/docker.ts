import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export async function dockerAnswers(): Promise<boolean> {
  const sockets = ['/var/run', process.env.XDG_RUNTIME_DIR, join(homedir(), '.docker/run')];
  const hasSocket = sockets.some((folder) => folder && existsSync(join(folder, 'docker.sock')));
  // Loading Testcontainers takes a second, which is wasted where there is nothing to ask.
  if (!hasSocket && !process.env.DOCKER_HOST && process.platform !== 'win32') return false;
  const { getContainerRuntimeClient } = await import('testcontainers');
  return getContainerRuntimeClient().then(
    () => true,
    () => false,
  );
}
