import type { z } from 'zod';
import { quote } from '../../base/errors.js';
import { matchName, suggest } from '../../base/names.js';
import { isRecord, valueAt, type Located, type Path } from './document.js';

type Issue = z.core.$ZodIssue;

const expectations: Record<string, string> = {
  object: 'keys and values',
  record: 'keys and values',
  array: 'a list',
  string: 'text',
  number: 'a number',
  int: 'a whole number',
  boolean: 'true or false',
};

/**
 * Checks a value against a schema, and reports each mistake at its line. Letter case and quotes around numbers
 * are corrected in place. `otherKeys` are suggested along with the schema's own top-level ones.
 */
export function validate<T>(schema: z.ZodType<T>, located: Located, otherKeys: readonly string[] = []): T | undefined {
  const root = { value: located.value };
  for (;;) {
    // Compiling a schema takes longer than checking the few values that most files have for it.
    const result = schema.safeParse(root.value, { error: listKeys, jitless: true });
    if (result.success) return result.data;
    const issues = result.error.issues.flatMap((issue) => flatten(issue, []));
    if (issues.filter((issue) => correct(root, issue)).length > 0) continue;
    for (const issue of issues) {
      describe(located, issue, otherKeys);
      if (located.isFull) break;
    }
    return undefined;
  }
}

/** An issue about unknown keys does not say which are known, so its message is made to carry them. */
function listKeys(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code !== 'unrecognized_keys') return undefined;
  return Object.keys((issue.inst as z.ZodObject | undefined)?.shape ?? {}).join();
}

/** Of a union's failures, keeps those of the one branch that has the value's type. */
function flatten(issue: Issue, prefix: Path): Issue[] {
  const path = [...prefix, ...issue.path];
  if (issue.code !== 'invalid_union') return [{ ...issue, path }];
  const wrongType = (inner: Issue): boolean => inner.code === 'invalid_type' && inner.path.length === 0;
  const [branch, ...others] = issue.errors.filter((errors) => !errors.some(wrongType));
  return branch && others.length === 0 ? branch.flatMap((inner) => flatten(inner, path)) : [{ ...issue, path }];
}

function correct(root: { value: unknown }, issue: Issue): boolean {
  const path = ['value', ...issue.path];
  const value = valueAt(root, path);
  const meant = typeof value === 'string' ? meaningOf(value, issue) : undefined;
  if (meant !== undefined && meant !== value)
    return Reflect.set(valueAt(root, path.slice(0, -1)) as object, path.at(-1) ?? '', meant);
  if (issue.code !== 'unrecognized_keys' || !isRecord(value)) return false;
  return renameKeys(value, issue.message.split(','), issue.keys);
}

/** A choice in another letter case, or a number or a truth value in quotes. */
function meaningOf(text: string, issue: Issue): unknown {
  if (issue.code === 'invalid_value') {
    const name = matchName(text, issue.values.map(String));
    return issue.values.find((value) => String(value) === name);
  }
  if (issue.code !== 'invalid_type') return undefined;
  if (issue.expected === 'boolean') return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : undefined;
  return issue.expected === 'number' && /^(-?\d+(\.\d+)?|0x[0-9a-f]+)$/i.test(text) ? Number(text) : undefined;
}

/** Gives keys the letter case that they have among `names`, unless the object has that one too. Returns whether any changed. */
export function renameKeys(
  object: Record<string, unknown>,
  names: readonly string[],
  keys = Object.keys(object),
): boolean {
  const known = new Set(names.map((name) => name.toLowerCase()));
  return keys.filter((key) => known.has(key.toLowerCase()) && renameKey(object, key, names)).length > 0;
}

function renameKey(object: Record<string, unknown>, key: string, names: readonly string[]): boolean {
  const name = matchName(key, names);
  if (name === undefined || Object.hasOwn(object, name)) return false;
  object[name] = object[key];
  return delete object[key];
}

function describe(located: Located, issue: Issue, otherKeys: readonly string[]): void {
  const { path } = issue;
  const value = valueAt(located.value, path);
  if (issue.code === 'unrecognized_keys') {
    const known = [...issue.message.split(',').filter(Boolean), ...(path.length === 0 ? otherKeys : [])];
    for (const key of issue.keys) {
      located.report(
        [...path, key],
        matchName(key, known) ? 'the key is given twice' : `unknown key: ${suggest(key, known)}`,
      );
      if (located.isFull) break;
    }
  } else if (value === undefined && path.length > 0 && issue.code !== 'custom') {
    located.report(path.slice(0, -1), `${quote(String(path.at(-1)))} is missing`);
  } else if (value === null && path.length > 0) {
    located.report(path, 'it has no value: give it one, or leave the key out');
  } else if (issue.code === 'invalid_value' && issue.values.length > 1) {
    const given = typeof value === 'string' ? value : JSON.stringify(value);
    located.report(path, `unknown value ${quote(given)}: ${suggest(given, issue.values.map(String))}`);
  } else if (issue.code === 'invalid_type' && issue.message.startsWith('Invalid input')) {
    located.report(path, `expected ${expectations[issue.expected] ?? issue.expected}`);
  } else {
    located.report(
      path,
      issue.message
        .replace(/^(Too \w+|Invalid input): /, '')
        .replace(/^Invalid input$/, 'it cannot have a value of this kind'),
    );
  }
}
