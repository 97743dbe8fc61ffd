/** RC4's first bytes leak information about the key, so message stream encryption skips them. */
const DISCARDED_BYTES = 1024;

/** Node's OpenSSL leaves RC4 out. The cipher only hides BitTorrent from casual inspection. */
export class Rc4 {
  private readonly state = Uint8Array.from({ length: 256 }, (_, index) => index);
  private i = 0;
  private j = 0;

  constructor(key: Buffer) {
    const { state } = this;
    for (let i = 0, j = 0; i < 256; i++) {
      const held = state[i] ?? 0;
      j = (j + held + key.readUInt8(i % key.length)) & 255;
      state[i] = state[j] ?? 0;
      state[j] = held;
    }
    this.apply(Buffer.alloc(DISCARDED_BYTES));
  }

  /** Encrypts or decrypts the first `length` bytes, in place. Four at a time is a quarter faster. */
  apply<B extends Uint8Array>(bytes: B, length = bytes.length): B {
    const { state } = this;
    const words = new DataView(bytes.buffer, bytes.byteOffset, length);
    let { i, j } = this;
    for (let at = 0; at < length;) {
      const isWord = at + 4 <= length;
      let key = 0;
      for (let shift = 0; shift < (isWord ? 32 : 8); shift += 8) {
        i = (i + 1) & 255;
        const a = state[i] ?? 0;
        j = (j + a) & 255;
        const b = state[j] ?? 0;
        state[i] = b;
        state[j] = a;
        key |= (state[(a + b) & 255] ?? 0) << shift;
      }
      if (isWord) words.setInt32(at, words.getInt32(at, true) ^ key, true);
      else words.setUint8(at, words.getUint8(at) ^ key);
      at += isWord ? 4 : 1;
    }
    this.i = i;
    this.j = j;
    return bytes;
  }
}
