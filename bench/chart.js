import { whole } from './wording.js';

const [panelWidth, panelHeight, labelWidth, longestBar, rowHeight] = [440, 160, 120, 230, 24];

function panel({ title, unit, bars }, index) {
  const longest = Math.max(...bars.map(({ value }) => value));
  const rows = bars.map(({ label, value }, row) => {
    const [y, length] = [52 + row * rowHeight, Math.max(1, Math.round((value / longest) * longestBar))];
    const fill = label.startsWith('smart-resize') ? '#0b7a75' : '#b4bcc4';
    return [
      `<text x="${labelWidth - 8}" y="${y + 13}" text-anchor="end">${label}</text>`,
      `<rect x="${labelWidth}" y="${y}" width="${length}" height="17" rx="2" fill="${fill}"/>`,
      `<text x="${labelWidth + length + 6}" y="${y + 13}">${whole(value)}</text>`,
    ].join('');
  });
  return [
    `<g transform="translate(${20 + (index % 2) * panelWidth} ${12 + (index >> 1) * panelHeight})">`,
    `<text y="20" font-size="15" font-weight="bold">${title}</text><text y="38" fill="#59636e">${unit}</text>`,
    ...rows,
    '</g>',
  ].join('\n');
}

/** Bar charts, two to a row. */
export function chartOf(charts) {
  const [width, height] = [2 * panelWidth + 10, Math.ceil(charts.length / 2) * panelHeight + 16];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" font-family="system-ui, sans-serif" font-size="12" fill="#1f2328">`,
    '<title>smart-resize beside its peers</title>',
    `<rect width="${width}" height="${height}" rx="8" fill="#fff"/>`,
    ...charts.map(panel),
    '</svg>\n',
  ].join('\n');
}
