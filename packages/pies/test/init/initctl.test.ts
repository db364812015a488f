import fc from 'fast-check';
import { expect, it } from 'vitest';
import { decodeRequests, encodeRequest } from '../../src/init/initctl.ts';

const requests = fc.oneof(
  fc.record({
    command: fc.constant(1),
    level: fc.constantFrom(...'09sSaQ'),
    sleepTime: fc.nat(),
    variables: fc.constant([]),
  }),
  fc.record({
    command: fc.constant(6),
    level: fc.constant(''),
    sleepTime: fc.constant(0),
    variables: fc.array(fc.string({ minLength: 1, maxLength: 70 }), { maxLength: 5 }),
  }),
);

it('reads any run of records', () => {
  fc.assert(
    fc.property(fc.array(requests), (sent) => {
      expect(decodeRequests(Buffer.concat(sent.map(encodeRequest)))).toEqual({ requests: sent, droppedBytes: 0 });
    }),
  );
});

it('drops a partial record, or one with the wrong magic, without spoiling its neighbours', () => {
  const spoiled = fc.tuple(requests.map(encodeRequest), fc.integer({ min: 1, max: 384 })).map(([record, length]) => {
    return length < 384 ? record.subarray(0, length) : record.fill(0xee, 0, 4);
  });
  fc.assert(
    fc.property(requests, spoiled, requests, (before, bad, after) => {
      const bytes = Buffer.concat([encodeRequest(before), bad, encodeRequest(after)]);
      expect(decodeRequests(bytes)).toEqual({ requests: [before, after], droppedBytes: bad.length });
    }),
  );
});

it('does not complete a partial record with the junk behind it', () => {
  const record = encodeRequest({ command: 1, level: '0', sleepTime: 0, variables: [] });
  expect(decodeRequests(Buffer.concat([record.subarray(0, 100), Buffer.alloc(384, 'junk')])).requests).toEqual([]);
});

it('ignores a variable that the end of the record cuts short', () => {
  const record = encodeRequest({ command: 6, level: '', sleepTime: 0, variables: ['A=1', `B=${'x'.repeat(400)}`] });
  expect(decodeRequests(record).requests[0].variables).toEqual(['A=1']);
});
