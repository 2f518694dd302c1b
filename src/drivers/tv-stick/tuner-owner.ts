import {
  ErrnoError,
  LinkFlag,
  type Entity,
  type EntityNode,
  type InterfaceLink,
  type MediaDevice,
  type NodePart,
} from '../../driver-kit/index.js';

/** Video and VBI are two views of one TV signal, so they are one function. */
export type TunerFunction = 'TV' | 'radio' | 'audio';

interface Port {
  readonly user: TunerFunction;
  readonly node: EntityNode;
  link?: InterfaceLink | undefined;
}

/** Gives the tuner to one function at a time, and shows that in the graph (the media device's enable_source). */
export class TunerOwner {
  private readonly claims = new Map<object, TunerFunction>();
  private readonly ports = new Set<Port>();
  private tuner: { media: MediaDevice; entity: Entity } | undefined;

  /** EBUSY while another function holds it. */
  check(user: TunerFunction): void {
    const { holder = user } = this;
    if (holder !== user) throw new ErrnoError('EBUSY', `the ${holder} function holds the tuner`);
  }

  /** Holds it until `release` is called with the same `token`. Either may be repeated. */
  claim(user: TunerFunction, token: object): void {
    this.check(user);
    this.claims.set(token, user);
    this.show();
  }

  release(token: object): void {
    this.claims.delete(token);
    this.show();
  }

  /** The tuner's entity, which is there while the video driver is bound. */
  setEntity(tuner: { media: MediaDevice; entity: Entity } | undefined): void {
    this.tuner = tuner;
    for (const port of this.ports) port.link = undefined;
    this.show();
  }

  /** The part that links a node's interface to the tuner. It goes after `node` among the parts. */
  port(user: TunerFunction, node: EntityNode): NodePart {
    const port = { user, node };
    return {
      attach: () => {
        this.ports.add(port);
        this.show();
      },
      unregister: () => void this.ports.delete(port),
    };
  }

  private get holder(): TunerFunction | undefined {
    const [holder] = this.claims.values();
    return holder;
  }

  private show(): void {
    const { tuner, holder } = this;
    for (const port of this.ports) {
      if (!tuner || !port.node.link) continue;
      port.link ??= tuner.media.graph.linkInterface(port.node.link.source, tuner.entity, 0);
      port.link.flags = LinkFlag.INTERFACE | ((holder ?? port.user) === port.user ? LinkFlag.ENABLED : 0);
    }
  }
}
