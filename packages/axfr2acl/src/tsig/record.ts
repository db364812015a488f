import { CLASS, type MessageReader, malformed, TYPE } from '../dns/message.ts';

/** RFC 8945 section 4.2. Names are in canonical wire form. */
export interface TsigFields {
  keyName: Buffer;
  algorithm: Buffer;
  /** Seconds since 1970. */
  timeSigned: number;
  fudge: number;
  mac: Buffer;
  originalId: number;
  error: number;
  otherData: Buffer;
}

export interface TsigRecord extends TsigFields {
  /** Where the record starts in its message. */
  start: number;
}

export const uint16 = (value: number): Buffer => Buffer.of(value >> 8, value);
export const withLength = (bytes: Buffer): Buffer => Buffer.concat([uint16(bytes.length), bytes]);

const CLASS_AND_TTL = Buffer.concat([uint16(CLASS.ANY), Buffer.alloc(4)]);

export function readTsig(record: MessageReader): TsigRecord {
  const { bytes, recordStart, dataStart, end } = record;
  const time = record.skipName(dataStart);
  const macEnd = time + 10 + record.uint16(time + 8);
  const isWellFormed =
    macEnd + 6 + record.uint16(macEnd + 4) === end &&
    bytes.subarray(dataStart - 8, dataStart - 2).equals(CLASS_AND_TTL);
  if (!isWellFormed) throw malformed('the TSIG record is damaged');
  return {
    start: recordStart,
    keyName: record.nameAt(recordStart),
    algorithm: record.nameAt(dataStart),
    timeSigned: bytes.readUIntBE(time, 6),
    fudge: record.uint16(time + 6),
    mac: bytes.subarray(time + 10, macEnd),
    originalId: record.uint16(macEnd),
    error: record.uint16(macEnd + 2),
    otherData: bytes.subarray(macEnd + 6, end),
  };
}

/** What the MAC of a later message covers of its own record. */
export function encodeTimers({ timeSigned, fudge }: TsigFields): Buffer {
  const timers = Buffer.alloc(8);
  timers.writeUIntBE(timeSigned, 0, 6);
  timers.writeUInt16BE(fudge, 6);
  return timers;
}

/** What the MAC of a query, or of a reply's first message, covers of its own record. */
export function encodeVariables(fields: TsigFields): Buffer {
  const { keyName, algorithm, error, otherData } = fields;
  return Buffer.concat([keyName, CLASS_AND_TTL, algorithm, encodeTimers(fields), uint16(error), withLength(otherData)]);
}

export function encodeTsig(fields: TsigFields): Buffer {
  const { keyName, algorithm, mac, originalId, error, otherData } = fields;
  const data = [
    algorithm,
    encodeTimers(fields),
    withLength(mac),
    uint16(originalId),
    uint16(error),
    withLength(otherData),
  ];
  return Buffer.concat([keyName, uint16(TYPE.TSIG), CLASS_AND_TTL, withLength(Buffer.concat(data))]);
}
