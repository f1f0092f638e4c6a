export { endChild, freePort, spawnTied } from '../../scripts/services/children.js';
export { debianProgram, findProgram, installPackages, unpackPackages } from '../../scripts/services/debian.js';
