import { bencode, type BencodeDict, type BencodeValue } from '../../snark/api/index.js';

const { asBytes, asDict, asList, asNumber, asText } = bencode;

/** Transmission has spelled its keys with both `_` and `-`. */
const plain = (key: string): string => key.replaceAll('_', '-');

/** A dictionary in another client's resume file. A key of the wrong type counts as absent. */
export class ResumeDict {
  private readonly values: Map<string, BencodeValue>;

  constructor(dict: BencodeDict = {}) {
    this.values = new Map(Object.entries(dict).map(([key, value]) => [plain(key), value]));
  }

  static async read(path: string): Promise<ResumeDict> {
    const dict = asDict(await bencode.decodeFile(path, { lenient: true }));
    if (!dict) throw new Error(`${path} is not a dictionary`);
    return new ResumeDict(dict);
  }

  get(key: string): BencodeValue | undefined {
    return this.values.get(plain(key));
  }

  number(key: string): number | undefined {
    return asNumber(this.get(key));
  }

  flag(key: string): boolean {
    return (this.number(key) ?? 0) !== 0;
  }

  bytes(key: string): Buffer | undefined {
    return asBytes(this.get(key));
  }

  /** Returns undefined for an empty string too. */
  text(key: string): string | undefined {
    return asText(this.get(key)) || undefined;
  }

  dict(key: string): ResumeDict {
    return new ResumeDict(asDict(this.get(key)));
  }

  list(key: string): BencodeValue[] {
    return asList(this.get(key)) ?? [];
  }

  texts(key: string): string[] {
    return this.list(key).map((value) => asText(value) ?? '');
  }

  tiers(key: string): string[][] | undefined {
    return asList(this.get(key))?.map((tier) =>
      (asList(tier) ?? []).flatMap((url) => asText(url) ?? []),
    );
  }
}
