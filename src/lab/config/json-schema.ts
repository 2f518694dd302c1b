import { z } from 'zod';
import { loadBuiltInDrivers } from './built-in-drivers.js';
import { profileSchema, rigSchema } from './schemas.js';

type Schema = z.core.JSONSchema.BaseSchema;

/** What a file may hold for a schema to take it. */
export function jsonSchemaOf(schema: z.ZodType): Schema {
  const converted = z.toJSONSchema(schema, { io: 'input', target: 'draft-7', unrepresentable: 'any' });
  delete converted.$schema;
  return converted;
}

/** Its top-level keys, in lower case. */
export function keysOf(schema: z.ZodType): string[] {
  return Object.keys(jsonSchemaOf(schema).properties ?? {}).map((key) => key.toLowerCase());
}

/** The JSON Schemas that the package ships, for editors. `v4l2d check` has the last word. */
export async function jsonSchemas(): Promise<{ rig: Schema; profile: Schema }> {
  const $schema = 'http://json-schema.org/draft-07/schema#';
  const common = jsonSchemaOf(profileSchema);
  const drivers = (await loadBuiltInDrivers()).map(({ name, settings }) => {
    const own = jsonSchemaOf(settings);
    const properties = { ...common.properties, ...own.properties };
    return {
      if: { properties: { driver: { const: name } }, required: ['driver'] },
      then: {
        properties,
        additionalProperties: false,
        anyOf: [{ required: ['extends'] }, { required: own.required ?? [] }],
      },
    };
  });
  const profile: Schema = {
    type: 'object',
    properties: common.properties,
    anyOf: [{ required: ['driver'] }, { required: ['extends'] }],
    allOf: drivers,
  };
  const rig = jsonSchemaOf(rigSchema);
  const device = (rig.properties?.devices as Schema).items as Required<Schema>;
  const { description } = device.properties.profile as Schema;
  device.properties.profile = { description, anyOf: [{ type: 'string', minLength: 1 }, profile] };
  return { rig: { $schema, title: 'v4l2d rig', ...rig }, profile: { $schema, title: 'v4l2d profile', ...profile } };
}
