import { setting } from 'boojum/api';

export const settings = {
  maxSize: setting.bytes('metadata.maxSize', {
    default: '32M',
    min: 16 * 1024,
    live: true,
    help: 'The largest metadata to fetch for a magnet link. A peer that offers more is not asked.',
  }),
};
