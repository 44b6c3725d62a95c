import { expect } from 'chai';
import { uniform } from '../../lib/evaluation/random.js';
import { itEverywhere, upload } from './support.js';

const [ROWS, COLUMNS] = [53, 66];
const PLANE = ROWS * COLUMNS;

/** What enters the picture is in only one of the two frames, so the border is not judged. */
const MARGIN = 8;

/** Waves of 6 to 40 pixels in all directions, which can be shifted exactly by any amount. */
function texture(seed) {
  const draw = uniform(seed, 0);
  const waves = Array.from({ length: 12 }, (_, k) => {
    const frequency = (2 * Math.PI) / (6 * (40 / 6) ** (k / 11));
    const angle = 2.4 * k + seed;
    return [frequency * Math.sin(angle), frequency * Math.cos(angle), 2 * Math.PI * draw(k)];
  });
  return (row, column) =>
    waves.reduce((sum, [a, b, phase]) => sum + 0.05 * Math.sin(a * row + b * column + phase), 0.5);
}

/** The picture after a share of a shift. */
function frame(picture, [down, across], share) {
  return Array.from({ length: PLANE }, (_, at) =>
    picture(Math.floor(at / COLUMNS) - share * down, (at % COLUMNS) - share * across),
  );
}

function innerError(actual, expected) {
  const isInner = (at, length) => at >= MARGIN && at < length - MARGIN;
  const inner = [...expected.keys()].filter(
    (at) => isInner(Math.floor(at / COLUMNS), ROWS) && isInner(at % COLUMNS, COLUMNS),
  );
  return Math.sqrt(
    inner.reduce((sum, at) => sum + (actual[at] - expected[at]) ** 2, 0) / inner.length,
  );
}

/**
 * Runs the kernel on one run of frames for each picture: the two ends, and between them a frame at
 * each share. Returns, by channel and share, the errors of that frame and of a cross-fade.
 */
async function interpolate(session, pictures, shift, shares) {
  const frames = shares.length + 2;
  const ends = pictures.map((picture) => [0, 1].map((share) => frame(picture, shift, share)));
  const unknown = Array(shares.length * PLANE).fill(NaN);
  const source = upload(
    session,
    ends.flatMap(([first, last]) => [first, unknown, last].flat()),
  );
  const x = session.floats(source.length).fill(-1);
  const triples = session.doubles(4 * shares.length);
  triples.set(shares.flatMap((share, i) => [i + 1, 0, frames - 1, share]));
  const [channels, count] = [pictures.length, shares.length];
  const shape = [ROWS, COLUMNS, channels, frames];
  const stacks = { shape, source, data: source, x, disagreements: session.doubles(frames) };
  await session.run([{ kernel: 'flow', ...stacks, channels, count, triples }]);

  return pictures.map((picture, channel) => {
    const made = (i) => x.slice((channel * frames + i) * PLANE, (channel * frames + i + 1) * PLANE);
    const isUntouched = (i) => made(i).every((value) => value === -1);
    expect([0, frames - 1].every(isUntouched), 'the ends are not written').to.equal(true);
    const [first, last] = ends[channel];
    return shares.map((share, i) => {
      const truth = frame(picture, shift, share);
      const faded = first.map((value, at) => value + share * (last[at] - value));
      return { error: innerError(made(i + 1), truth), fade: innerError(faded, truth) };
    });
  });
}

/** The textures' standard deviation is 0.12. */
function expectFollowed(frames) {
  for (const { error, fade } of frames) {
    expect(error, 'the error').to.be.below(0.002);
    expect(error, "the error, against a tenth of a cross-fade's").to.be.below(fade / 10);
  }
}

describe('the kernel flow', () => {
  for (const [name, shift] of Object.entries({
    'a whole shift': [2, -3],
    'a fractional shift': [-1.3, 1.6],
    'a shift as long as the finest wave': [4.5, 4],
  })) {
    itEverywhere(`follows ${name}, at any share of the way`, async (session) => {
      expectFollowed((await interpolate(session, [texture(1)], shift, [0.2, 0.5, 2 / 3])).flat());
    });
  }

  itEverywhere('moves every channel, each with its own picture', async (session) => {
    const channels = await interpolate(session, [1, 2, 3].map(texture), [-2.4, -1.5], [0.25, 0.7]);
    expectFollowed(channels.flat());
  });

  itEverywhere('finds the motion though the first channel is blank', async (session) => {
    const [[blank], textured] = await interpolate(
      session,
      [() => 0.5, texture(2)],
      [1.5, 2.5],
      [0.3],
    );
    expect(blank.error).to.be.below(1e-6);
    expectFollowed(textured);
  });

  itEverywhere('gives the ends themselves at shares of 0 and 1', async (session, rounding) => {
    const [frames] = await interpolate(session, [texture(1)], [2, -3], [0, 1]);
    for (const { error } of frames) expect(error).to.be.below(rounding);
  });
});
