import { setting } from 'boojum/api';
import { MAX_OWNER_LENGTH } from './comment.js';

function parseName(name: string): string {
  if (name.length > MAX_OWNER_LENGTH)
    throw new Error(`give at most ${MAX_OWNER_LENGTH} characters`);
  return name;
}

export const settings = {
  name: setting.custom(
    'comments.name',
    { default: '', live: true, help: 'The name that peers see on your comments; empty is none.' },
    parseName,
  ),
  i2pName: setting.custom(
    'comments.i2pName',
    {
      default: '',
      live: true,
      help: 'The name on your comments on I2P-only torrents, which never get comments.name.',
    },
    parseName,
  ),
};
