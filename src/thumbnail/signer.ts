import { createHmac, timingSafeEqual } from 'node:crypto';

/** 132 bits of HMAC-SHA256. The first secret signs and all verify. A signature holds for one purpose only. */
export class Signer {
  constructor(
    private readonly secrets: readonly string[],
    private readonly purpose: string,
  ) {}

  sign(text: string): string {
    return this.signWith(this.secrets[0] ?? '', text);
  }

  verify(text: string, signature: string): boolean {
    const given = Buffer.from(signature);
    return this.secrets.some((secret) => {
      const expected = Buffer.from(this.signWith(secret, text));
      return expected.length === given.length && timingSafeEqual(expected, given);
    });
  }

  private signWith(secret: string, text: string): string {
    return createHmac('sha256', secret).update(`${this.purpose}/${text}`).digest('base64url').slice(0, 22);
  }
}
