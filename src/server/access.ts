import { createHash, timingSafeEqual } from 'node:crypto';
import { ServerInterceptingCall, status as Code, type ServerInterceptor } from '@grpc/grpc-js';
import { ErrnoError } from '../base/errors.js';
import { checkedToken } from '../protocol/bearer-token.js';
import { services } from '../protocol/services.js';

/** What a call needs. The lab token has both `device` and `lab`. */
export type Role = 'anyone' | 'device' | 'lab';

export interface TokenOptions {
  /** Lets its bearer use devices. With neither token, everybody may do everything. */
  deviceToken?: string | undefined;
  /** Lets its bearer also see and change rigs and faults. */
  labToken?: string | undefined;
}

export interface Refusal {
  /** Whether the token is good, but for less. */
  readonly isKnown: boolean;
  readonly message: string;
}

/** Who may do what, for gRPC and HTTP alike. It keeps digests only, which also gives comparisons one length. */
export class Access {
  private readonly device: Buffer | undefined;
  private readonly lab: Buffer | undefined;

  constructor({ deviceToken, labToken }: TokenOptions) {
    if (deviceToken !== undefined) this.device = digest(checkedToken(deviceToken, 'the device token'));
    if (labToken !== undefined) this.lab = digest(checkedToken(labToken, 'the lab token'));
    if (this.device && this.lab?.equals(this.device))
      throw new ErrnoError('EINVAL', 'the device token and the lab token are the same: give only the lab token');
  }

  get hasTokens(): boolean {
    return (this.device ?? this.lab) !== undefined;
  }

  refusal(role: Role, token: string | undefined): Refusal | undefined {
    if (role === 'anyone' || !this.hasTokens) return undefined;
    if (!token) return { isKnown: false, message: 'this server needs a bearer token (--token, V4L2D_TOKEN)' };
    const given = digest(token);
    const [isLab, isDevice] = [this.lab, this.device].map((known) => known && timingSafeEqual(known, given));
    if (isLab || (isDevice && role === 'device')) return undefined;
    return isDevice
      ? { isKnown: true, message: 'this token may only use devices: rigs and faults need the lab token' }
      : { isKnown: false, message: 'the token is wrong' };
  }

  /** Refuses a call at its headers, before any of its messages is read. */
  readonly interceptor: ServerInterceptor = ({ path }, call) =>
    new ServerInterceptingCall(call, {
      start: (listen) =>
        listen({
          onReceiveMetadata: (metadata, next) => {
            const refusal = this.refusal(roleOfRpc(path), bearerOf(metadata.get('authorization')[0]?.toString()));
            if (!refusal) return next(metadata);
            const code = refusal.isKnown ? Code.PERMISSION_DENIED : Code.UNAUTHENTICATED;
            call.sendStatus({ code, details: refusal.message });
          },
        }),
    });
}

export function bearerOf(authorization = ''): string | undefined {
  return /^bearer +(\S+) *$/i.exec(authorization)?.[1];
}

function roleOfRpc(path: string): Role {
  if (path.startsWith('/grpc.health.v1.Health/')) return 'anyone';
  return path.startsWith(`/${services.lab.fullName}/`) ? 'lab' : 'device';
}

function digest(token: string): Buffer {
  return createHash('sha256').update(token).digest();
}
