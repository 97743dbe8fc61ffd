import { setting } from 'boojum/api';

export const settings = {
  startAdded: setting.boolean('transmission-rpc.startAdded', {
    default: true,
    live: true,
    help: "Start a torrent that one of Transmission's clients adds, unless the client says not to.",
  }),
};
