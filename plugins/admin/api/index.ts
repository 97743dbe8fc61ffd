// What the command line uses of admin, to install a plugin while no service is running.
export { installFromUrl, updateFromUrl } from '../download.js';
