import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Disposable, Logger } from '../../../core/api/index.js';
import type { Webapp } from '../api/index.js';
import { Mount } from './mount.js';
import { OWN_NAMES } from './pages.js';

/** The webapps that are mounted, by name. */
export class Webapps {
  private readonly mounted = new Map<string, { webapp: Webapp; mount: Mount }>();

  constructor(private readonly log: Logger) {}

  /** The names of the webapps that have pages. */
  names(): string[] {
    return [...this.mounted].flatMap(([name, { webapp }]) => (webapp.unlisted ? [] : name)).sort();
  }

  /** The `admits` of the webapp that serves this path. */
  admits(path: string): Webapp['admits'] {
    return this.mounted.get(path.split('/')[1] ?? '')?.webapp.admits;
  }

  add(webapp: Webapp): Disposable {
    const { name } = webapp;
    if (!/^[\w-]+$/.test(name)) {
      throw new Error(`a webapp cannot be named "${name}"; use letters, digits, - and _`);
    }
    if (OWN_NAMES.includes(name) || this.mounted.has(name)) {
      throw new Error(`a webapp cannot be named "${name}"; /${name}/ is taken`);
    }
    const mount = new Mount(this.log);
    this.mounted.set(name, { webapp, mount });
    return {
      dispose: () => {
        this.mounted.delete(name);
        mount.close();
      },
    };
  }

  /** Returns false if the path is in no webapp. */
  dispatch(request: IncomingMessage, response: ServerResponse): boolean {
    const [, name = '', rest = ''] = /^\/([^/?]+)(.*)$/s.exec(request.url ?? '') ?? [];
    const found = this.mounted.get(name);
    if (!found) return false;
    const isBare = !rest.startsWith('/');
    // A browser is redirected to /NAME/, since relative links need the slash. Other clients may not
    // follow a redirect.
    if (isBare && request.method === 'GET' && request.headers.accept?.includes('text/html')) {
      response.writeHead(302, { Location: `${name}/${rest}` }).end();
      return true;
    }
    request.url = isBare ? `/${rest}` : rest;
    void found.mount.serve(`the ${name} webapp`, response, () =>
      found.webapp.handle(request, response),
    );
    return true;
  }
}
