// Valid, distinct BLS12-381 public keys by the million. Validator i has the secret key i + 1, so
// each key is one point addition from an earlier one. These keys must never guard anything.

type Point = { x: bigint; y: bigint };

const fromHex = (...halves: string[]): bigint => BigInt(`0x${halves.join("")}`);

const modulus = fromHex(
  "1a0111ea397fe69a4b1ba7b6434bacd764774b84f38512bf",
  "6730d2a0f6b0f6241eabfffeb153ffffb9feffffffffaaab",
);
const halfModulus = modulus / 2n;
const generator: Point = {
  x: fromHex(
    "17f1d3a73197d7942695638c4fa9ac0fc3688c4f9774b905",
    "a14e3a3f171bac586c55e83ff97a1aeffb3af00adb22c6bb",
  ),
  y: fromHex(
    "08b3f481e3aaa0f1a09e30ed741d8ae4fcf5e095d5d00af6",
    "00db18cb2c04b3edd03cc744a2888ae40caa232946c5e7e1",
  ),
};

/** This many additions share one inversion, which costs as much as hundreds of products. */
const batchSizeMax = 2048;

/** The compressed keys of validators 0, 1, 2 and so on, without end. */
export function* publicKeys(): Generator<Buffer, never> {
  let batch = [generator];
  let step = generator;
  yield compress(generator);
  for (;;) {
    const next = addToEach(batch, step);
    yield* next.map(compress);
    if (batch.length < batchSizeMax) {
      batch = [...batch, ...next];
      step = add(step, step);
    } else {
      batch = next;
    }
  }
}

/** The sum of the keys of these validators, which is the key of the sum of their secrets. */
export function aggregatePublicKey(validatorIndices: number[]): Buffer {
  const secret = validatorIndices.reduce((sum, index) => sum + index + 1, 0);
  let point = generator;
  for (const bit of secret.toString(2).slice(1)) {
    point = add(point, point);
    if (bit === "1") point = add(point, generator);
  }
  return compress(point);
}

function add(left: Point, right: Point): Point {
  return addWithInverse(left, right, invert(slopeDenominator(left, right)));
}

/** Montgomery's trick: inverts the product of all denominators, and peels each inverse off it. */
function addToEach(points: Point[], step: Point): Point[] {
  let product = 1n;
  const terms = points.map((point) => {
    const term = { point, denominator: slopeDenominator(point, step), productBefore: product };
    product = (product * term.denominator) % modulus;
    return term;
  });
  let inverse = invert(product);
  const sums = terms.reverse().map(({ point, denominator, productBefore }) => {
    const sum = addWithInverse(point, step, (inverse * productBefore) % modulus);
    inverse = (inverse * denominator) % modulus;
    return sum;
  });
  return sums.reverse();
}

/** Small multiples of the generator are never opposite, so equal x means the same point. */
function slopeDenominator(left: Point, right: Point): bigint {
  return left.x === right.x ? 2n * left.y : right.x - left.x;
}

function addWithInverse(left: Point, right: Point, inverse: bigint): Point {
  const numerator = left.x === right.x ? 3n * left.x * left.x : right.y - left.y;
  const slope = (numerator * inverse) % modulus;
  const x = reduce(slope * slope - left.x - right.x);
  return { x, y: reduce(slope * (left.x - x) - left.y) };
}

function reduce(value: bigint): bigint {
  const remainder = value % modulus;
  return remainder < 0n ? remainder + modulus : remainder;
}

/** The extended Euclidean algorithm. */
function invert(value: bigint): bigint {
  let [remainder, nextRemainder, factor, nextFactor] = [modulus, reduce(value), 0n, 1n];
  while (nextRemainder !== 0n) {
    const quotient = remainder / nextRemainder;
    [remainder, nextRemainder] = [nextRemainder, remainder - quotient * nextRemainder];
    [factor, nextFactor] = [nextFactor, factor - quotient * nextFactor];
  }
  return factor;
}

/** Zcash's format: x, whose top bits say "compressed" and which of the two y is meant. */
function compress({ x, y }: Point): Buffer {
  const flags = y > halfModulus ? 0xa0n : 0x80n;
  return Buffer.from((x | (flags << 376n)).toString(16), "hex");
}
