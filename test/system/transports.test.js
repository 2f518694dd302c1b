// The same suites over the transport that they do not use by themselves.
import { assertPassing } from '../support/suites.js';

const assertPassingOver = (TEST_TRANSPORT, specs) => assertPassing(specs, { variables: { TEST_TRANSPORT } });

describe('over the other transport', function () {
  this.timeout(900_000);

  it('the tests of devices, locks and faults pass with a client that calls its server directly', () =>
    assertPassingOver('direct', [
      'test/{core,videobuf,controls,media,drivers}/*.test.js',
      'test/lab/{actions,fault-grid,faults,recipes,rigs,show,sync,trace}.test.js',
      'test/stress/{driver-callbacks,faulty-driver,fuzz,model}.test.js',
      'test/server/streams.test.js',
    ]));

  it('the conformance suites pass with a bridge that reaches its server by gRPC', () =>
    assertPassingOver('grpc', [
      'test/system/bridge/{compliance,library}.test.js',
      'test/system/{hardware,vivid}.test.js',
      'test/system/media/isp.test.js',
    ]));
});
