import {
  captureQueue,
  describeFormat,
  hasErrno,
  isMetadata,
  mismatch,
  type BufferQueue,
  type DataLink,
  type Entity,
  type QueueOptions,
} from '../../driver-kit/index.js';
import { Claim } from './claim.js';
import { entityOptions } from './kinds.js';
import { dataFormat, type NodeFormat } from './node-formats.js';
import type { DataNodeSpec } from './schema.js';
import { DEFAULT_INTERVAL } from './source.js';
import type { BoardContext, VideoEntity } from './video-node.js';
import { sentBy, Way } from './way.js';

const ZEROS = Buffer.alloc(1 << 16);

/**
 * A node for a sensor's embedded data or an ISP's statistics. Their layouts are the vendor's, so its buffers come back
 * full of zeros, at the sensor's rate. Programs start statistics before the pictures, so those claim no pipeline.
 */
export class DataCapture implements VideoEntity {
  readonly entity: Entity;
  readonly nodeFormat: NodeFormat;

  constructor(
    private readonly context: BoardContext,
    private readonly spec: DataNodeSpec,
  ) {
    const validateLink = (link: DataLink): void => {
      const sent = sentBy(link.source);
      if (sent && !isMetadata(sent)) throw mismatch(link, describeFormat(sent), `the metadata format ${spec.format}`);
    };
    const operations = spec.kind === 'metadata' ? { validateLink } : {};
    this.entity = context.media.graph.addEntity({ ...entityOptions(spec), operations });
    this.nodeFormat = dataFormat(spec);
  }

  createQueue(options: QueueOptions): BufferQueue {
    const { media, units } = this.context;
    const { kind, bufferSize } = this.spec;
    const claim = kind === 'metadata' ? new Claim(media, this.entity, units) : undefined;
    const zeros = Array.from({ length: Math.ceil(bufferSize / ZEROS.length) }, (_, index) =>
      ZEROS.subarray(0, bufferSize - index * ZEROS.length),
    );
    return captureQueue(
      media.device,
      {
        format: () => this.nodeFormat.current,
        interval: () => (claim ? claim.way : this.wayNow())?.interval ?? DEFAULT_INTERVAL,
        prepareStreaming: () => claim?.start(),
        unprepareStreaming: () => claim?.stop(),
        frame: () => [zeros],
      },
      options,
    );
  }

  private wayNow(): Way | undefined {
    try {
      return new Way(this.entity, this.context.units);
    } catch (error) {
      if (hasErrno(error, 'EPIPE')) return undefined;
      throw error;
    }
  }
}
