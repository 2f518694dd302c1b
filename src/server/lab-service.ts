import { storeAttribute } from '../core/attributes.js';
import { ErrnoError, quote } from '../base/errors.js';
import { TextKind, type CheckRigRequest } from '../gen/v4l2d/v1/lab.js';
import { Located } from '../lab/config/document.js';
import { InvalidFileError } from '../lab/config/problems.js';
import type { NamedText, RigReader } from '../lab/config/rig-reader.js';
import type { Upload } from '../lab/config/uploads.js';
import type { RigDevice } from '../lab/rig-device.js';
import type { services } from '../protocol/services.js';
import type { Handlers } from './handlers.js';
import type { ServiceContext } from './context.js';
import { redactorFor } from './report/redactor.js';
import { summaryOf } from './report/summary.js';
import { watch } from './watch.js';

const DEFAULT_PATIENCE_MS = 2000;
const MAX_FILE_NAME = 4096;
const MAX_CREATOR = 256;

/** How each kind of text is read. */
const readers: Partial<Record<TextKind, (reader: RigReader, file: NamedText) => Promise<unknown>>> = {
  [TextKind.RIG]: (reader, file) => reader.rig(file),
  [TextKind.DEVICE]: (reader, file) => reader.device(file),
  [TextKind.SOURCE]: (reader, file) => reader.source(file),
};

export function labService({ lab, advertised, continuity }: ServiceContext): Handlers<typeof services.lab> {
  const deviceOf = ({ rig, device }: { rig: string; device: string }) => lab.rig(rig).device(device);

  return {
    async createRig(request, cancellation) {
      if (request.creator.length > MAX_CREATOR)
        throw new ErrnoError('EINVAL', `creator is longer than ${MAX_CREATOR} characters`);
      const token = await lab.create(cancellation.account, rigFile(request), request.files, request.leaseMs);
      // Nobody would hear of the rig.
      if (cancellation.reason) await lab.delete(token);
      const rig = lab.rig(token);
      rig.creator = request.creator;
      return { rig: token, info: rig.info(), address: advertised, warnings: rig.warnings };
    },

    async checkRig(request, { account }) {
      const uploads: Upload[] = [];
      const skipped: string[] = [];
      try {
        await lab.receive(
          account,
          request.files,
          uploads,
          (reader) => reader.rig(rigFile(request)),
          (note) => skipped.push(note),
        );
        return { problems: [], skipped };
      } catch (error) {
        if (error instanceof InvalidFileError) return { problems: [...error.problems], skipped };
        throw error;
      } finally {
        await Promise.all(uploads.map((upload) => upload.remove()));
      }
    },

    async listNeededFiles(request, { account }) {
      const read = readers[request.kind || TextKind.RIG];
      if (!read)
        throw new ErrnoError('EINVAL', `this server knows no text of kind ${request.kind}: it may be an older release`);
      const file = rigFile(request);
      const needed = await lab.neededFiles(account, request.files, (reader) => read(reader, file));
      return { files: needed.map((each) => (each.namedBy === file.name ? { ...each, namedBy: '' } : each)) };
    },

    upload: async ({ upload, data, totalSize }, { account }) => ({
      upload: await lab.uploads.append(upload, data, Number(totalSize), account),
      address: advertised,
    }),
    listRigs: () => ({ rigs: [...lab.rigs.values()].map((rig) => rig.info()) }),
    getRig: ({ rig }) => lab.rig(rig).state(),

    async holdRig(request, cancellation, send) {
      const { rig } = lab.lease(request.rig);
      const letGo = continuity.holds.holdRig(lab, request.rig, continuity.clientWithGrace(request, cancellation));
      try {
        await send({ heartbeat: undefined });
        await cancellation.wait((done) => rig.life.onCancel(done));
      } finally {
        await letGo();
      }
    },

    renewRig({ rig }) {
      lab.rig(rig);
      return {};
    },

    deleteRig: ({ rig }) => done(lab.delete(rig)),

    async listProfiles() {
      const profiles = await Promise.all(lab.catalog.names.map((name) => lab.catalog.named(name)));
      return {
        profiles: profiles.map(({ name, description = '', driver }) => ({ name, description, driver: driver.name })),
      };
    },

    async plug({ rig: token, device, text, files }) {
      const rig = lab.rig(token);
      if (text.length === 0)
        return { device: (await rig.device(device || (rig.state().unplugged[0] ?? '')).plug()).info() };
      if (device)
        throw new ErrnoError(
          'EINVAL',
          'give either the name of an unplugged device or a new one, which has its name in `text`',
        );
      const added = await lab.receive(rig.machine.account, files, rig.uploads, async (reader) =>
        rig.add(await reader.device({ name: 'device', text })),
      );
      return { device: added.info() };
    },

    unplug: (request) =>
      done(request.forget ? lab.rig(request.rig).remove(deviceOf(request)) : deviceOf(request).unplug()),

    listActions: (request) => ({ actions: deviceOf(request).actions.list() }),

    async act(request, { account }) {
      const file = { name: 'arguments', text: request.arguments };
      const given = await lab.receive(account, [], [], (reader) => reader.parse(file));
      return { result: await deviceOf(request).actions.run(request.action, given) };
    },

    suspend: (request) => shortForm(deviceOf(request), 'suspend', {}),
    resume: (request) => shortForm(deviceOf(request), 'resume', {}),
    trigger: (request) => shortForm(deviceOf(request), 'trigger', { frames: request.frames || 1 }),

    setSignal({ mode = '', timings, ...request }) {
      const given = timings ? { timings: { ...timings, pixelClock: String(timings.pixelClock) } } : { mode };
      return shortForm(deviceOf(request), 'signal', given, 'has no digital video input');
    },

    async bind(request) {
      const member = deviceOf(request);
      await onDriver(member, 'bind', request.driver);
      return { device: member.device?.info() };
    },

    unbind: (request) => onDriver(deviceOf(request), 'unbind', request.driver),
    setDriverActive: (request) =>
      onDriver(deviceOf(request), request.active ? 'activate' : 'deactivate', request.driver),

    show: ({ rig, device, source, files }) => lab.show(lab.rig(rig), device, { name: 'source', text: source }, files),

    async addFault(request, { account }) {
      const member = deviceOf(request);
      const plan = await lab.receive(account, [], [], (reader) => reader.fault({ name: 'fault', text: request.fault }));
      return { fault: (await member.addFault(plan)).info(member.name) };
    },

    listFaults: ({ rig }) => ({ faults: lab.rig(rig).faults() }),
    removeFault: ({ rig, id }) => done(lab.rig(rig).removeFault(id)),

    async advance({ rig: token, nanoseconds, patienceMs = DEFAULT_PATIENCE_MS }, cancellation) {
      const rig = lab.rig(token);
      await rig.advance(nanoseconds, patienceMs, cancellation);
      return { nowNs: rig.machine.clock.now() };
    },

    setDebug: ({ rig, path, debug }) => done(lab.rig(rig).setDebug(path, debug)),
    setAttribute: ({ rig, path, name, value }) => done(storeAttribute(lab.rig(rig).machine.node(path), name, value)),
    getTrace: ({ rig, after }) => ({ entries: lab.rig(rig).trace.after(after) }),

    getSummary: ({ rig, title }, call) => summaryOf(lab.rig(rig), title, redactorFor(lab.rig(rig), rig, call)),

    async getReport(request, call, send) {
      const rig = lab.rig(request.rig);
      // Few runs of a private server need it.
      const { sendReport } = await import('./report/report.js');
      await sendReport(rig, request, call, send);
    },

    async watchTrace(request, cancellation, send) {
      const rig = lab.rig(request.rig);
      let { after } = request;
      await watch(rig, rig.trace.changed, cancellation, () => {
        const entries = rig.trace.after(after);
        after = entries.at(-1)?.number ?? after;
        return send({ entries, heartbeat: undefined });
      });
    },
  };
}

function rigFile({ text, fileName }: CheckRigRequest): NamedText {
  if (fileName.length > MAX_FILE_NAME)
    throw new ErrnoError('EINVAL', `file_name is longer than ${MAX_FILE_NAME} characters`);
  return { name: fileName || 'rig.yaml', text };
}

/** Runs an action for an RPC that stands for it. `lack` explains a device that does not have the action. */
async function shortForm(
  member: RigDevice,
  name: string,
  given: object,
  lack?: string,
): Promise<Record<string, never>> {
  const { actions } = member;
  if (lack && !actions.has(name)) throw new ErrnoError('EINVAL', `${String(member.device)} ${lack}`);
  return done(actions.run(name, Located.of(name, given))).catch((error: unknown) => {
    // The caller sent fields, not a file.
    throw error instanceof InvalidFileError ? error.with({ reason: 'EINVAL' }) : error;
  });
}

function onDriver(member: RigDevice, action: string, driver: string): Promise<Record<string, never>> {
  const lack = `has no driver ${quote(driver)} to bind or unbind: it has just one, which goes with an unplug`;
  return shortForm(member, action, { driver }, lack);
}

async function done(work: unknown): Promise<Record<string, never>> {
  await work;
  return {};
}
