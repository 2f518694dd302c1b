import type { Rectangle } from './picture.js';

/** The cell of one character. */
export const LETTER = { width: 8, height: 16 };

const CHARACTERS = '0123456789abcdefghijklmnopqrstuvwxyz:,-!"? ';
/** Five rows each, from the top. A digit has the three dots of a row. */
const SHAPES = [
  '75557 26227 71747 71717 55711 74717 74757 71111 75757 75717',
  '25755 65656 34443 65556 74647 74644 34553 55755 72227 11152 55655 44447 57755',
  '65555 25552 65644 25573 65655 34216 72222 55557 55552 55775 55255 55222 71247',
  '02020 00024 00700 22202 55000 61202 00000',
]
  .join(' ')
  .split(' ');

/** The dots of a line of text, in capitals, for cells of this height. */
export function dotsOf(text: string, height: number): Rectangle[] {
  const dot = height / 8;
  return [...text.toLowerCase()].flatMap((character, place) => {
    const shape = SHAPES[CHARACTERS.indexOf(CHARACTERS.includes(character) ? character : '?')] ?? '';
    return [...shape].flatMap((row, y) =>
      [0, 1, 2]
        .filter((x) => Number(row) & (4 >> x))
        .map((x) => ({ left: place * LETTER.width + 2 * x, top: (y + 2) * dot, width: 2, height: dot })),
    );
  });
}
