// What other plugins may import from the console. None of it loads the server.
export * from './option-text.js';
export { readContact, type ConsoleContact } from '../access/contact.js';
export { PASSWORD_LENGTH, savePassword } from '../access/password.js';
export * from './replies.js';
export * from './routes.js';
export * from './webapp.js';
