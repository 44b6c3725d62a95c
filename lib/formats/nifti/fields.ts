/** The offsets of the fields that are used directly, from nifti1.h and nifti2.h. */
export const VERSIONS = [
  {
    size: 348,
    magic: 344,
    dim: 40,
    datatype: 70,
    pixdim: 76,
    voxOffset: 108,
    slope: 112,
    sformCode: 254,
    srow: 280,
  },
  {
    size: 540,
    magic: 4,
    dim: 16,
    datatype: 12,
    pixdim: 104,
    voxOffset: 168,
    slope: 176,
    sformCode: 348,
    srow: 400,
  },
];

export function identify(header: Buffer): { version: number; littleEndian: boolean } {
  const little = VERSIONS.findIndex(({ size }) => size === header.readInt32LE());
  const big = VERSIONS.findIndex(({ size }) => size === header.readInt32BE());
  return { version: Math.max(little, big) + 1, littleEndian: little >= 0 };
}

/** The bytes of a header, in either version and byte order. */
export class HeaderFields {
  readonly version: number;
  readonly littleEndian: boolean;
  readonly at: (typeof VERSIONS)[number];
  private readonly view: DataView;

  constructor(readonly bytes: Buffer) {
    ({ version: this.version, littleEndian: this.littleEndian } = identify(bytes));
    this.at = VERSIONS[this.version - 1];
    this.view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  }

  reals(position: number, count: number): number[] {
    return Array.from({ length: count }, (_, i) =>
      this.version === 1
        ? this.view.getFloat32(position + 4 * i, this.littleEndian)
        : this.view.getFloat64(position + 8 * i, this.littleEndian),
    );
  }

  setShort(position: number, value: number): void {
    this.view.setInt16(position, value, this.littleEndian);
  }

  setIntegers(position: number, values: readonly number[]): void {
    values.forEach((value, i) => {
      if (this.version === 1) this.setShort(position + 2 * i, value);
      else this.view.setBigInt64(position + 8 * i, BigInt(value), this.littleEndian);
    });
  }

  setReals(position: number, values: readonly number[]): void {
    values.forEach((value, i) => {
      if (this.version === 1) this.view.setFloat32(position + 4 * i, value, this.littleEndian);
      else this.view.setFloat64(position + 8 * i, value, this.littleEndian);
    });
  }
}
