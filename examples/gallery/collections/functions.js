// What this file exports can be named in `optionsMethod` and `modelScope`.

const cities = {
  France: ['Lyon', 'Marseille', 'Paris'],
  Iceland: ['Akureyri', 'Reykjavík', 'Vík'],
  Italy: ['Florence', 'Rome', 'Venice'],
  Japan: ['Kyoto', 'Osaka', 'Tokyo'],
  Morocco: ['Fez', 'Marrakesh', 'Merzouga'],
  Norway: ['Bergen', 'Oslo', 'Tromsø'],
  Portugal: ['Faro', 'Lisbon', 'Porto'],
};

export function countries() {
  return Object.keys(cities);
}

function citiesIn(chosen) {
  return countries().flatMap((country) => (chosen.includes(country) ? cities[country] : []));
}

/** A field's function gets the values beside the field. */
export function citiesOfCountry({ country }) {
  return citiesIn([country]);
}

/** A scope's function gets all scopes, each with its current value. */
export function citiesOfChosenCountries({ country }) {
  return citiesIn(country.value ?? countries()).sort();
}
