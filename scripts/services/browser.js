import { existsSync } from 'node:fs';
import { chromium } from 'playwright-core';
import { findProgram, installPackages, isInstalling } from './debian.js';

/** Headless Chromium: the one in `CHROMIUM_PATH`, else the machine's, which is installed when it is missing. */
export async function launchChromium(options = {}) {
  if (!findChromium() || isInstalling()) await installPackages(['chromium', 'fonts-liberation']);
  return chromium.launch({ executablePath: findChromium(), ...options, args: [...localOnly, ...(options.args ?? [])] });
}

// Pages under test are on loopback, and the browser has no business elsewhere.
const localOnly = [
  '--disable-quic',
  '--disable-background-networking',
  '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost',
];

function findChromium() {
  const elsewhere = [
    '/Applications/Chromium.app/Contents/MacOS/Chromium',
    '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
    'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
    chromium.executablePath(),
  ];
  return (
    process.env.CHROMIUM_PATH ||
    ['chromium', 'google-chrome', 'chromium-browser'].map((name) => findProgram(name)).find(Boolean) ||
    elsewhere.find((path) => existsSync(path))
  );
}
