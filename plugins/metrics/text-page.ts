import { HttpError, type Webapp } from 'boojum/api';

export interface TextReply {
  text: string;
  status?: number;
  type?: string;
}

/** A webapp that is one page of text, at /NAME. */
export function textPage(
  app: Omit<Webapp, 'handle'>,
  write: () => TextReply | Promise<TextReply>,
): Webapp {
  return {
    ...app,
    unlisted: true,
    async handle({ url = '', method }, response) {
      if (!/^\/(\?|$)/.test(url)) throw new HttpError(404, `only /${app.name} is here`);
      if (method !== 'GET' && method !== 'HEAD') {
        response.setHeader('Allow', 'GET, HEAD');
        throw new HttpError(405, 'ask with GET');
      }
      const { text, status = 200, type = 'text/plain; charset=utf-8' } = await write();
      const headers = { 'Content-Type': type, 'Content-Length': Buffer.byteLength(text) };
      response.writeHead(status, headers).end(text);
    },
  };
}
