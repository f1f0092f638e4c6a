import sharp from 'sharp';
import { city, coast, dunes, forest, mountains, sky } from './scenery.js';

const lights = {
  dawn: { sky: ['#5b6ea8', '#e6a1a6', '#ffe2b8'], light: '#fff6e0', haze: '#efbfb4', ground: '#2b2850' },
  mist: { sky: ['#8fb8bd', '#d5e5d8', '#f7f2dc'], light: '#fffdf2', haze: '#d3e3d6', ground: '#0f3433' },
  noon: { sky: ['#2f7fb8', '#96cbe0', '#fdf0d2'], light: '#fffef5', haze: '#fbd9a0', ground: '#a3431c' },
  azure: { sky: ['#3d8fcc', '#a6d6ea', '#f2f7ee'], light: '#ffffff', haze: '#b5dde6', ground: '#0b4468' },
  amber: { sky: ['#c8553d', '#f29e4c', '#ffe3a0'], light: '#fff7d6', haze: '#f7b56e', ground: '#4a1a22' },
  dusk: { sky: ['#262457', '#a8487a', '#ffb37a'], light: '#ffe9bd', haze: '#d9788a', ground: '#17153a' },
  night: { sky: ['#060d26', '#15356b', '#4f93ad'], light: '#f3f1dc', haze: '#4a84a6', ground: '#050c1f', night: true },
};

const [wide, tall, square] = [
  [2400, 1600],
  [1600, 2100],
  [1900, 1900],
];

/** By title: the scenery, the light, the size, and where the sun stands. */
export const pictures = {
  'First light': [mountains, lights.dawn, wide, [0.68, 0.33]],
  'Pines in the mist': [forest, lights.mist, tall, [0.32, 0.24]],
  'Evening sail': [coast, lights.amber, wide, [0.5, 0.52]],
  'Harbour lights': [city, lights.dusk, square, [0.72, 0.36]],
  'High dunes': [dunes, lights.noon, tall, [0.24, 0.22]],
  'Polar night': [mountains, lights.night, wide, [0.26, 0.2]],
  'Sand at sundown': [dunes, lights.amber, square, [0.6, 0.44]],
  'Open water': [coast, lights.azure, wide, [0.45, 0.22]],
  'Last colour': [forest, lights.dusk, wide, [0.7, 0.36]],
  'Moon over the fjord': [coast, lights.night, tall, [0.48, 0.24]],
  'Waterfront at dawn': [city, lights.dawn, wide, [0.3, 0.33]],
  'Violet ridges': [mountains, lights.dusk, square, [0.36, 0.38]],
};

/** A little under the sun, so that a crop keeps both it and the land. */
export function focusOf(title) {
  const [x, y] = pictures[title].at(-1);
  return [x, y + 0.19];
}

/** Resolves to a JPEG. */
export function drawPicture(title) {
  const [scenery, light, [width, height], sun] = pictures[title];
  let state = [...title].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)) % 2147483647, 7);
  const random = () => (state = (state * 48271) % 2147483647) / 2147483647;
  const canvas = { ...light, width, height, sun, random };
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">
    ${sky(canvas)}${scenery(canvas)}</svg>`;
  return sharp(Buffer.from(svg)).jpeg({ quality: 92 }).toBuffer();
}
