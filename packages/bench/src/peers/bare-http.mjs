// The floor for HTTP: the same bytes, with no work behind them. Usage: bare-http.mjs PORT BODY
import { createServer } from 'node:http';

const [port, body = ''] = process.argv.slice(2);
const headers = { 'Content-Type': 'text/xml', 'Content-Length': Buffer.byteLength(body) };
createServer((_, response) => response.writeHead(200, headers).end(body)).listen(Number(port), '127.0.0.1');
