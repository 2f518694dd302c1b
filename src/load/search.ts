/** The search stops once it knows the answer to within this share. */
const PRECISION = 0.05;

/** The most, up to `limit`, for which `holds` is true: 0 if not even one. It doubles from `start`, and then halves. */
export async function searchMost(
  start: number,
  limit: number,
  holds: (count: number) => Promise<boolean>,
): Promise<number> {
  let [good, bad] = [0, limit + 1];
  for (let count = Math.min(start, limit); bad - good > Math.max(1, good * PRECISION);) {
    if (await holds(count)) good = count;
    else bad = count;
    count = bad > limit ? Math.min(count * 2, limit) : Math.floor((good + bad) / 2);
  }
  return good;
}
