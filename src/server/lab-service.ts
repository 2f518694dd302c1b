import { ErrnoError } from '../core/errors.js';
import type { services } from '../core/services.js';
import type { CheckRigRequest } from '../gen/v4l2d/v1/lab.js';
import { InvalidFileError } from '../lab/problems.js';
import type { NamedText } from '../lab/rig-reader.js';
import { faultInfo } from '../lab/rig.js';
import type { Upload } from '../lab/uploads.js';
import type { Handlers } from './binding.js';
import type { ServiceContext } from './context.js';
import { watch } from './watch.js';

const DEFAULT_PATIENCE_MS = 2000;
const MAX_PATIENCE_MS = 2 ** 31 - 1;
const MAX_FILE_NAME = 4096;

export function labService({ lab, advertised }: ServiceContext): Handlers<typeof services.lab> {
  const slotOf = ({ rig, device }: { rig: string; device: string }) => lab.rig(rig).slot(device);

  return {
    async createRig(request, cancellation) {
      const token = await lab.create(rigFile(request), request.files, request.leaseMs);
      // Nobody would hear of the rig.
      if (cancellation.reason) await lab.delete(token);
      return { rig: token, info: lab.rig(token).info(), address: advertised };
    },

    async checkRig(request) {
      const uploads: Upload[] = [];
      try {
        await lab.receive(request.files, uploads, (reader) => reader.rig(rigFile(request)));
        return { problems: [] };
      } catch (error) {
        if (error instanceof InvalidFileError) return { problems: [...error.problems] };
        throw error;
      } finally {
        await Promise.all(uploads.map((upload) => upload.remove()));
      }
    },

    upload: async ({ upload, data, totalSize }) => ({
      upload: await lab.uploads.append(upload, data, Number(totalSize)),
      address: advertised,
    }),
    listRigs: () => ({ rigs: [...lab.rigs.values()].map((rig) => rig.info()) }),
    getRig: ({ rig }) => lab.rig(rig).state(),

    async holdRig(request, cancellation, send) {
      const { rig, lease } = lab.lease(request.rig);
      lease.enter();
      try {
        await send({});
        await cancellation.wait((done) => rig.life.onCancel(done));
      } finally {
        if (!rig.life.reason) await lab.delete(request.rig);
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
        return { device: (await rig.slot(device || (rig.state().unplugged[0] ?? '')).plug()).info() };
      if (device)
        throw new ErrnoError(
          'EINVAL',
          'give either the name of an unplugged device or a new one, which has its name in `text`',
        );
      const added = await lab.receive(files, rig.uploads, async (reader) =>
        rig.add(await reader.device({ name: 'device', text })),
      );
      return { device: added.info() };
    },

    unplug: (request) => done(request.forget ? lab.rig(request.rig).remove(slotOf(request)) : slotOf(request).unplug()),
    suspend: (request) => done(slotOf(request).setSuspended(true)),
    resume: (request) => done(slotOf(request).setSuspended(false)),
    trigger: (request) => done(slotOf(request).trigger(request.frames || 1)),

    setSignal: (request) => done(slotOf(request).setSignal(request.timings ?? request.mode ?? '')),
    bind: async (request) => ({ device: (await slotOf(request).setBound(request.driver, true)).info() }),
    unbind: (request) => done(slotOf(request).setBound(request.driver, false)),
    setDriverActive: (request) => done(slotOf(request).setActive(request.driver, request.active)),

    async addFault(request) {
      const slot = slotOf(request);
      const plan = await lab.receive([], [], (reader) => reader.fault({ name: 'fault', text: request.fault }));
      return { fault: faultInfo(slot, slot.addFault(plan)) };
    },

    listFaults: ({ rig }) => ({ faults: lab.rig(rig).faults() }),
    removeFault: ({ rig, id }) => done(lab.rig(rig).removeFault(id)),

    async advance({ rig: token, nanoseconds, patienceMs = DEFAULT_PATIENCE_MS }, cancellation) {
      const rig = lab.rig(token);
      await rig.advance(nanoseconds, Math.min(patienceMs, MAX_PATIENCE_MS), cancellation);
      return { nowNs: rig.machine.clock.now() };
    },

    setDebug: ({ rig, path, debug }) => done(lab.rig(rig).setDebug(path, debug)),
    getTrace: ({ rig, after }) => ({ entries: lab.rig(rig).trace.after(after) }),

    async watchTrace(request, cancellation, send) {
      const rig = lab.rig(request.rig);
      let { after } = request;
      await watch(rig, rig.trace.changed, cancellation, () => {
        const entries = rig.trace.after(after);
        after = entries.at(-1)?.number ?? after;
        return send({ entries });
      });
    },
  };
}

function rigFile({ text, fileName }: CheckRigRequest): NamedText {
  if (fileName.length > MAX_FILE_NAME)
    throw new ErrnoError('EINVAL', `file_name is longer than ${MAX_FILE_NAME} characters`);
  return { name: fileName || 'rig.yaml', text };
}

async function done(work: unknown): Promise<Record<string, never>> {
  await work;
  return {};
}
