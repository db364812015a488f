import { hostname } from 'node:os';
import { errorCode, formatEndpoint, printable } from '@tools/core';
import type { Facility, Priority, SyslogConfig } from '../config/model.ts';
import { FACILITIES, PRIORITIES } from '../config/vocabulary.ts';
import { close, WOULD_BLOCK } from '../system/descriptors.ts';
import { calendarTime } from '../system/self.ts';
import { connect, send } from '../system/sockets.ts';
import type { Target } from './outlet.ts';

type Device = SyslogConfig['device'];

export interface Sender {
  facility: Facility;
  priority: Priority;
  tag: string;
  pid?: number;
}

const LINE_END = Buffer.from('\n');

/** Connects when there is something to send, and again whenever the server has been away. */
export class SyslogTarget implements Target {
  private socket: number | undefined;
  private isStream = false;
  private host: string | undefined;

  constructor(private device: Device) {}

  get name(): string {
    return `syslog at ${typeof this.device === 'string' ? this.device : formatEndpoint(this.device)}`;
  }

  moveTo(device: Device): void {
    this.close();
    this.device = device;
  }

  /** The form of RFC 3164. A local server adds the host's name itself. */
  format({ facility, priority, tag, pid }: Sender, text: string): Buffer {
    const code = FACILITIES[facility] * 8 + PRIORITIES.indexOf(priority);
    const time = calendarTime().slice(4, 19);
    this.host ??= hostname().split('.')[0];
    const origin = `${typeof this.device === 'string' ? '' : `${this.host} `}${printable(tag)}${pid ? `[${pid}]` : ''}`;
    return Buffer.from(`<${code}>${time} ${origin}: ${text}`);
  }

  isReachable(): boolean {
    try {
      this.socket ??= this.connect();
      return true;
    } catch {
      return false;
    }
  }

  write(message: Buffer): number {
    const wasConnected = this.socket !== undefined;
    try {
      this.socket ??= this.connect();
      const count = send(this.socket, this.isStream ? Buffer.concat([message, LINE_END]) : message);
      return count === WOULD_BLOCK ? count : Math.min(count, message.length);
    } catch (error) {
      this.close();
      if (wasConnected) return this.write(message);
      throw error;
    }
  }

  close(): void {
    if (this.socket !== undefined) close(this.socket);
    this.socket = undefined;
  }

  private connect(): number {
    const { device } = this;
    this.isStream = false;
    if (typeof device !== 'string') {
      return connect(
        { family: device.host.includes(':') ? 'inet6' : 'inet', address: device.host, port: device.port },
        'dgram',
      );
    }
    try {
      return connect({ family: 'unix', path: device }, 'dgram');
    } catch (error) {
      if (errorCode(error) !== 'EPROTOTYPE') throw error;
      this.isStream = true;
      return connect({ family: 'unix', path: device }, 'stream');
    }
  }
}
