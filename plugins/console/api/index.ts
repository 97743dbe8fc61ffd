// What other plugins may import from the console. None of it loads the server.
export { gzipFor, readBody } from './bodies.js';
export { readContact, type Contact } from './contact.js';
export * from './option-text.js';
export { PASSWORD_LENGTH, savePassword } from './password.js';
export * from './replies.js';
export * from './routes.js';
export * from './webapp.js';
