// The wire format of FastCGI 1.0.

export const RecordType = {
  beginRequest: 1,
  abortRequest: 2,
  endRequest: 3,
  params: 4,
  stdin: 5,
  stdout: 6,
  getValues: 9,
  getValuesResult: 10,
  unknownType: 11,
} as const;

export interface FastCgiRecord {
  type: number;
  /** 0 for a record about the connection itself. */
  id: number;
  content: Buffer;
}

export class ProtocolError extends Error {}

const PROTOCOL_VERSION = 1;
const HEADER_BYTES = 8;
const MAX_CONTENT_BYTES = 0xffff;

export class RecordReader {
  private rest: Buffer = Buffer.alloc(0);

  push(chunk: Buffer): FastCgiRecord[] {
    let bytes = this.rest.length > 0 ? Buffer.concat([this.rest, chunk]) : chunk;
    const records: FastCgiRecord[] = [];
    while (bytes.length >= HEADER_BYTES) {
      if (bytes[0] !== PROTOCOL_VERSION) throw new ProtocolError('this is not FastCGI');
      const contentEnd = HEADER_BYTES + bytes.readUInt16BE(4);
      const end = contentEnd + bytes.readUInt8(6);
      if (bytes.length < end) break;
      records.push({
        type: bytes.readUInt8(1),
        id: bytes.readUInt16BE(2),
        content: bytes.subarray(HEADER_BYTES, contentEnd),
      });
      bytes = bytes.subarray(end);
    }
    this.rest = bytes;
    return records;
  }
}

/** As many records as the content needs, and one if it is empty. */
export function encodeRecords(type: number, id: number, content: Buffer = Buffer.alloc(0)): Buffer {
  const parts: Buffer[] = [];
  for (let start = 0; start === 0 || start < content.length; start += MAX_CONTENT_BYTES) {
    const part = content.subarray(start, start + MAX_CONTENT_BYTES);
    parts.push(Buffer.of(PROTOCOL_VERSION, type, id >> 8, id & 255, part.length >> 8, part.length & 255, 0, 0), part);
  }
  return Buffer.concat(parts);
}

export function decodePairs(bytes: Buffer): Map<string, string> {
  const pairs = new Map<string, string>();
  let at = 0;
  const advance = (length: number): number => {
    if (at + length > bytes.length) throw new ProtocolError('a parameter is cut short');
    at += length;
    return at - length;
  };
  const readLength = (): number =>
    (bytes[at] ?? 0) < 0x80 ? bytes.readUInt8(advance(1)) : bytes.readUInt32BE(advance(4)) & 0x7fffffff;
  const readText = (length: number): string => bytes.toString('utf8', advance(length), at);
  while (at < bytes.length) {
    const [nameLength, valueLength] = [readLength(), readLength()];
    pairs.set(readText(nameLength), readText(valueLength));
  }
  return pairs;
}

export function encodePairs(pairs: Iterable<[string, string]>): Buffer {
  const encodeLength = ({ length }: Buffer): Buffer =>
    length < 0x80 ? Buffer.of(length) : Buffer.of(0x80 | (length >> 24), length >> 16, length >> 8, length);
  return Buffer.concat(
    [...pairs].flatMap((pair) => {
      const texts = pair.map((text) => Buffer.from(text));
      return [...texts.map(encodeLength), ...texts];
    }),
  );
}
