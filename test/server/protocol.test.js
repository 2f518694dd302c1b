import assert from 'node:assert/strict';
import { readdirSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import grpc from '@grpc/grpc-js';
import { loadSync } from '@grpc/proto-loader';
import { protoPath as healthProto } from 'grpc-health-check';
import { collect } from '../support/frames.js';
import { root } from '../support/programs.js';
import { useServer } from '../support/server.js';

describe('a stock gRPC client, from the .proto files', () => {
  const lab = useServer();
  const clients = [];
  let v1;
  const connect = (Service) => clients[clients.push(new Service(lab.address, grpc.credentials.createInsecure())) - 1];
  const call = (client, method, request) => promisify(client[method]).call(client, request);

  before(() => {
    const files = readdirSync(join(root, 'proto/v4l2d/v1')).map((name) => `v4l2d/v1/${name}`);
    v1 = grpc.loadPackageDefinition(loadSync(files, { includeDirs: [join(root, 'proto')], defaults: true })).v4l2d.v1;
  });
  afterEach(() => clients.splice(0).forEach((client) => client.getChannel().close()));

  it('receives 3840x2160 YUYV within the default message limit', async () => {
    const chunks = [];
    const request = { profile: 'webcam', width: 3840, height: 2160, pixelFormat: 'YUYV', frames: 1, unpaced: true };
    for await (const { chunk } of connect(v1.CaptureService).capture(request)) chunks.push(chunk);
    assert.deepEqual(
      chunks.map(({ offset }) => offset),
      [...Array(16).keys()].map((index) => index << 20),
    );
    assert.deepEqual(
      chunks.map(({ format, last }) => [Boolean(format), last]).filter((flags) => flags.includes(true)),
      [
        [true, false],
        [false, true],
      ],
    );
    const data = Buffer.concat(chunks.map((chunk) => chunk.data));
    assert.equal(data.length, chunks[0].total);
    const [frame] = await collect(lab.client.capture('webcam', request));
    assert.ok(frame.data.equals(data));
    assert.equal(data.length, 3840 * 2160 * 2);
  });

  it('gets an errno as a code, a trailer and a google.rpc.ErrorInfo', async () => {
    const { handle } = await call(connect(v1.FileService), 'open', { path: '/dev/video0' });
    const { code, details, metadata } = await call(connect(v1.VideoService), 'streamOn', { handle, type: 1 }).catch(
      (error) => error,
    );
    assert.deepEqual([code, metadata.get('errno')], [grpc.status.INVALID_ARGUMENT, ['EINVAL']]);
    assert.match(details, /^EINVAL: STREAMON on \/dev\/video0: /);

    const { parse } = createRequire(import.meta.resolve('@grpc/proto-loader'))('protobufjs');
    const types = parse(`syntax = "proto3";
      message Status { int32 code = 1; string message = 2; repeated Any details = 3; }
      message Any { string type = 1; bytes value = 2; }
      message ErrorInfo { string reason = 1; string domain = 2; map<string, string> metadata = 3; }`).root;
    const status = types.lookupType('Status').decode(metadata.get('grpc-status-details-bin')[0]);
    assert.deepEqual(
      [status.code, status.message, status.details[0].type],
      [code, details, 'type.googleapis.com/google.rpc.ErrorInfo'],
    );
    assert.deepEqual(types.lookupType('ErrorInfo').decode(status.details[0].value).toJSON(), {
      reason: 'EINVAL',
      domain: 'v4l2d',
      metadata: { errno: 'EINVAL', number: '22' },
    });
  });

  it('gets trailers under 4 KiB, whatever it sends', async () => {
    const text = Buffer.from(
      Array.from({ length: 200 }, (_, index) => `鍵${index}😀: 1`)
        .join('\n')
        .replace(/^/, 'clock: manual\n'),
    );
    const { details, metadata } = await call(connect(v1.LabService), 'createRig', { text }).catch((error) => error);
    assert.ok(encodeURI(details).length + metadata.get('grpc-status-details-bin')[0].toString('base64').length < 3800);
    assert.match(details, /rig\.yaml:2: 鍵0😀: unknown key/);
  });

  it('finds the server healthy', async () => {
    const { Health } = grpc.loadPackageDefinition(loadSync(healthProto, { enums: String })).grpc.health.v1;
    assert.deepEqual(await call(connect(Health), 'check', {}), { status: 'SERVING' });
  });
});
