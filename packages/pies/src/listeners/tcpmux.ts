import type { Leave } from './admission.ts';
import { aclPeer, type Client, type Service } from './service.ts';

const MAX_NAME_BYTES = 256;
const NAME_SECONDS = 10;

/** The multiplexer of RFC 1078. `subordinates` gives the master's listening ones, once the name has arrived. */
export function serveTcpmux(master: Service, client: Client, leaveMaster: Leave, subordinates: () => Service[]): void {
  const held = master.converse(client, leaveMaster);
  if (!held) return;
  const { conversation, ended } = held;

  const handOver = (service: Service): void => {
    const admitted = service.admit(aclPeer(client.address, client.peer));
    if (typeof admitted !== 'function') {
      conversation.finish(admitted.message ?? '-Service not available\r\n');
      return;
    }
    const leaveBoth = (): void => {
      admitted();
      leaveMaster();
    };
    conversation.onClose = () => {
      leaveBoth();
      ended();
    };
    conversation.send(Buffer.from(service.component.flags.tcpmuxplus ? '+Go\r\n' : ''), () => {
      service.run({ ...client, socket: conversation.detach(), master: master.component }, leaveBoth);
      ended();
    });
  };

  conversation.receiveLine(MAX_NAME_BYTES, NAME_SECONDS, (line) => {
    const name = line?.toLowerCase();
    const services = subordinates();
    if (name === 'help')
      return conversation.finish(services.map(({ component }) => `${component.service}\r\n`).join(''));
    const service = services.find(({ component }) => component.service?.toLowerCase() === name);
    if (service) handOver(service);
    else conversation.finish('-Service not available\r\n');
  });
}
