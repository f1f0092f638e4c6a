// Originals whose thumbnails tell where they came from: the top's colour is the photo, the bottom's its edition.
import sharp from 'sharp';

const levels = 8;
const step = 256 / levels;
const tolerance = 10;

export const maxEdition = levels ** 3 - 1;

const colorOf = (number) => [0, 1, 2].map((digit) => (Math.floor(number / levels ** digit) % levels) * step + step / 2);

function numberOf(color) {
  const number = color.reduce((sum, value, digit) => sum + Math.floor(value / step) * levels ** digit, 0);
  return colorOf(number).every((value, channel) => Math.abs(value - color[channel]) <= tolerance) ? number : null;
}

/** A band of noise across the middle makes it cost about as much to resize as a photo. */
export function drawOriginal(photo, edition, width = 1600) {
  const height = (width * 3) / 4;
  const band = (number, top, rows) => {
    const [r, g, b] = colorOf(number);
    return { input: { create: { width, height: rows, channels: 3, background: { r, g, b } } }, left: 0, top };
  };
  const third = Math.floor(height / 3);
  const tile = Buffer.from(Array.from({ length: 61 * 61 * 3 }, (_, index) => (index * index * 2654435761) % 251));
  const noise = { input: tile, raw: { width: 61, height: 61, channels: 3 }, tile: true };
  return sharp({ create: { width, height, channels: 3, background: 'gray' } })
    .composite([noise, band(photo, 0, third), band(edition, height - third, third)])
    .jpeg({ quality: 85 })
    .toBuffer();
}

/** Null when the bytes are not a whole picture. A colour that `drawOriginal` never uses gives null in its place. */
export async function readThumbnail(bytes) {
  try {
    const image = sharp(bytes, { failOn: 'warning' }).removeAlpha().raw();
    const { data, info } = await image.toBuffer({ resolveWithObject: true });
    const numberAt = (fraction) => {
      const start = (Math.floor(info.height * fraction) * info.width + (info.width >> 1)) * 3;
      return numberOf([...data.subarray(start, start + 3)]);
    };
    return { width: info.width, height: info.height, photo: numberAt(0.1), edition: numberAt(0.9) };
  } catch {
    return null;
  }
}
