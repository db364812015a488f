import { request } from 'node:http';

/** One request to a UNIX socket's path or a loopback port. Gives the status, the headers and the parsed body. */
export function call(where, method, path, { body, ...options } = {}) {
  const place = typeof where === 'number' ? { host: '127.0.0.1', port: where } : { socketPath: where };
  return new Promise((resolve, reject) => {
    request({ ...place, method, path, agent: false, ...options }, async (response) => {
      const text = Buffer.concat(await response.toArray()).toString();
      resolve({ code: response.statusCode, headers: response.headers, body: text && JSON.parse(text) });
    })
      .on('error', reject)
      .end(typeof body === 'object' ? JSON.stringify(body) : body);
  });
}

export const encoded = (value) => encodeURIComponent(JSON.stringify(value));
