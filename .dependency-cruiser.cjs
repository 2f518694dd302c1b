// Imports point one way: each folder may use itself and what is listed for it.
const base = ['uapi', 'gen'];
const frameworks = ['videobuf', 'controls', 'media', 'imaging', 'core', ...base];
const allowed = {
  uapi: [],
  gen: [],
  core: base,
  imaging: ['core', ...base],
  videobuf: ['core', ...base],
  controls: ['core', ...base],
  media: ['videobuf', 'controls', 'core', ...base],
  drivers: frameworks,
  lab: ['drivers', ...frameworks],
  server: ['lab', 'drivers', ...frameworks],
  client: ['core', ...base],
  bridge: ['client', 'core', ...base],
  load: ['client', 'imaging', 'core', ...base],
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
      name: 'no-grpc-below-server',
      severity: 'error',
      from: { path: `^src/(lab|drivers|${frameworks.join('|')})/` },
      to: { path: 'node_modules/(@grpc|grpc-)' },
    },
  ],
  options: { doNotFollow: { path: 'node_modules' }, tsPreCompilationDeps: true },
};
