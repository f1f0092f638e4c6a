import fs from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { temporaryFolder, writeFiles } from '../support/folders.js';
import { jpeg } from '../support/images.js';
import { emptyPostgres } from '../support/postgres.js';
import { runCommand, startService } from '../support/processes.js';
import { privateRedis } from '../support/redis.js';
import { testResizer } from '../support/resizer.js';
import { testBucket, testServer } from '../support/s3.js';

async function statusOf(cwd: string, env: Record<string, string> = {}) {
  const { code, stdout } = await runCommand(['status', '--json'], { cwd, env });
  const report = JSON.parse(stdout);
  const checks = report.checks.map(({ name, outcome, detail }: any) => [name, `${outcome}: ${detail}`]);
  return { ...report, code, checks: Object.fromEntries(checks) };
}

const like = (pattern: RegExp) => expect.stringMatching(pattern);

it('finds a plain set-up in order, and generates no secret', async () => {
  const cwd = temporaryFolder({ 'storage/app/media/a.jpg': await jpeg() });
  expect(await statusOf(cwd, { SMART_RESIZE_FALLBACK: 'a.jpg' })).toMatchObject({
    code: 0,
    ok: true,
    checks: {
      'source media': like(/^ok/),
      store: like(/^ok/),
      fallback: 'ok: a.jpg: jpeg, 600×400',
      formats: like(/^ok: JPEG, PNG, GIF, WebP, AVIF, TIFF, SVG, HEIC, BMP, ICO/),
    },
  });
  expect(fs.existsSync(join(cwd, 'storage/secret'))).toBe(false);
});

it('names every folder and picture that is wrong', async () => {
  const cwd = temporaryFolder({ file: 'text' });
  const env = { SMART_RESIZE_STORE: 'file/store', SMART_RESIZE_UPLOADS: 'file', SMART_RESIZE_FALLBACK: 'gone.jpg' };
  expect(await statusOf(cwd, env)).toMatchObject({
    code: 1,
    ok: false,
    checks: {
      'source media': like(/^warning.*does not exist/),
      'source uploads': like(/^failed.*not a directory/),
      store: like(/^failed.*a file stands where a folder is needed/),
      fallback: like(/^failed/),
    },
  });
});

it('reports mistakes in the settings as failed checks', async () => {
  const { code, checks } = await statusOf(temporaryFolder({ '.env': 'PORT=x\nSMART_RESIZE_ON_DEMAND=maybe' }));
  expect([code, Object.keys(checks).sort()]).toEqual([1, ['onDemand', 'port']]);
});

it('reads the theme and the collections, and tries the database', async () => {
  const cwd = temporaryFolder({
    'theme/pages/a.htm': 'url = /\n==',
    'collections/trips.yaml': 'form: { fields: { a: } }',
  });
  expect(await statusOf(cwd, { SMART_RESIZE_DATABASE_URL: await emptyPostgres() })).toMatchObject({
    code: 0,
    checks: { theme: like(/^ok.*1 page$/), collections: 'ok: trips', database: like(/^ok/) },
  });

  writeFiles(cwd, {
    'theme/pages/b.htm': 'url = /\n==',
    'collections/trips.yaml': 'form: { fields: { a: { type: x } } }',
  });
  const { origin } = await testServer((_request, response) => response.end());
  expect(
    await statusOf(cwd, { SMART_RESIZE_DATABASE_URL: origin.replace('http://', 'postgres://me:hunter2@') }),
  ).toMatchObject({
    code: 1,
    checks: {
      theme: like(/^warning: pages\/b.htm: .*also the pattern/),
      collections: like(/^warning: .*fields.a.type/),
      database: like(/^failed: Cannot open the database at 127/),
    },
  });
});

it('tries S3 and HTTP sources, and shows no credentials', async () => {
  const bucket = await testBucket();
  const server = await testServer((_request, response) => response.writeHead(401).end());
  const { checks } = await statusOf(temporaryFolder(), {
    ...bucket.variables,
    SMART_RESIZE_STORE: `${bucket.location}/thumbnails`,
    SMART_RESIZE_MEDIA: 's3://no-such-bucket',
    SMART_RESIZE_UPLOADS: server.origin.replace('//', '//me:hunter2@'),
  });
  expect(checks).toMatchObject({
    store: like(/^ok/),
    'source media': like(/^failed.*bucket/i),
    'source uploads': like(/^failed: http:\/\/\*+@.*401/),
  });
});

it('shows queues, workers and failures on Redis, its eviction policy, and its absence', async () => {
  const redis = await privateRedis();
  const cwd = temporaryFolder({ 'media/broken.jpg': 'text' });
  const env = { SMART_RESIZE_REDIS_URL: redis.url, SMART_RESIZE_SECRET: 'shared', SMART_RESIZE_MEDIA: 'media' };
  const { resizer } = testResizer({}, { root: cwd, redis: redis.url, secret: 'shared' });
  await resizer.batch(() => resizer.url('broken.jpg', 10, 10));
  await expect
    .poll(() => statusOf(cwd, env))
    .toMatchObject({
      code: 0,
      checks: { redis: like(/^ok.*noeviction/), workers: like(/^warning.*smart-resize worker/) },
      levels: { default: 1 },
    });

  const worker = await startService(['worker'], { cwd, env });
  await resizer.idle();
  const { stdout } = await runCommand(['status'], { cwd, env });
  expect(stdout).toMatch(/Queues\n.* 0 waiting/);
  expect(stdout).toMatch(new RegExp(`Workers\\n.*pid ${worker.child.pid}`));
  expect(stdout).toMatch(/Recent failures\n.*media\/broken\.jpg +not_an_image/);

  await redis.command('CONFIG', 'SET', 'maxmemory-policy', 'allkeys-lru');
  expect(await statusOf(cwd, env)).toMatchObject({ code: 1, checks: { redis: like(/^failed.*allkeys-lru/) } });
  await redis.kill();
  expect(await statusOf(cwd, env)).toMatchObject({ code: 1, checks: { redis: like(/^failed: cannot be reached/) } });
});
