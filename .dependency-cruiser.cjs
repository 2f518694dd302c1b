// Imports point one way: each folder may use itself and what is listed for it.
const base = ['uapi', 'gen', 'base'];
const protocol = ['protocol', ...base];
const core = ['core', ...protocol];
const frameworks = ['videobuf', 'controls', 'media', 'imaging', ...core];
const allowed = {
  uapi: [],
  gen: [],
  base: ['uapi', 'gen'],
  protocol: base,
  core: protocol,
  imaging: base,
  videobuf: core,
  controls: core,
  media: ['videobuf', 'controls', ...core],
  'driver-kit': frameworks,
  lab: ['drivers', 'driver-kit', ...frameworks],
  server: ['lab', 'driver-kit', ...frameworks],
  client: protocol,
  bridge: ['client', ...protocol],
  load: ['client', 'imaging', ...protocol],
};

module.exports = {
  forbidden: [
    ...Object.entries(allowed).map(([folder, others]) => ({
      name: `imports-of-${folder}`,
      severity: 'error',
      from: { path: `^src/${folder}/` },
      to: { path: '^src/', pathNot: `^src/(${[folder, ...others].join('|')})/` },
    })),
    {
      name: 'drivers-use-only-the-kit',
      comment: "A built-in driver has what a user's driver has: its own files, v4l2d/driver and Node.",
      severity: 'error',
      from: { path: '^src/drivers/([^/]+)' },
      to: { pathNot: ['^src/drivers/$1/', '^src/driver-kit/index.ts$'], dependencyTypesNot: ['core'] },
    },
    {
      name: 'no-grpc-below-server',
      severity: 'error',
      from: { path: `^src/(lab|drivers|driver-kit|${frameworks.join('|')})/` },
      to: { path: 'node_modules/(@grpc|grpc-)' },
    },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
