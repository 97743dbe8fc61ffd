import { setting } from 'boojum/api';

export const settings = {
  ssrfMitigation: setting.boolean('webseed.ssrfMitigation', {
    default: true,
    live: true,
    local: true,
    help:
      'Refuse a web seed on the local network if its URL has a query, and a redirect from the ' +
      'internet to the local network.',
  }),
};
