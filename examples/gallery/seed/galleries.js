/** Each photo is the title of a drawn picture. A gallery's first photo is its cover too. */
export const galleries = [
  {
    title: 'Seven mountains',
    slug: 'seven-mountains',
    description: 'Peaks that rise straight from the sea, and light that lasts all night.',
    country: 'Norway',
    city: 'Bergen',
    taken_on: '2025-06-21',
    published: true,
    albums: [
      { title: 'The ridges', description: 'From dawn to dusk.', photos: ['First light', 'Violet ridges'] },
      { title: 'Below the tree line', description: '', photos: ['Pines in the mist', 'Last colour'] },
    ],
  },
  {
    title: 'The Tagus',
    slug: 'the-tagus',
    description: 'A city seen from its river.',
    country: 'Portugal',
    city: 'Lisbon',
    taken_on: '2025-04-12',
    published: true,
    albums: [
      { title: 'On the water', description: '', photos: ['Evening sail', 'Open water'] },
      { title: 'The waterfront', description: '', photos: ['Harbour lights', 'Waterfront at dawn'] },
    ],
  },
  {
    title: 'Erg Chebbi',
    slug: 'erg-chebbi',
    description: 'Two days among the dunes.',
    country: 'Morocco',
    city: 'Merzouga',
    taken_on: '2024-10-03',
    published: true,
    albums: [{ title: 'Sand', description: '', photos: ['High dunes', 'Sand at sundown'] }],
  },
  {
    title: 'The long night',
    slug: 'the-long-night',
    description: 'The weeks in which the sun stays down.',
    country: 'Norway',
    city: 'Tromsø',
    taken_on: '2024-12-18',
    published: false,
    albums: [{ title: 'Moonlight', description: '', photos: ['Polar night', 'Moon over the fjord'] }],
  },
];
