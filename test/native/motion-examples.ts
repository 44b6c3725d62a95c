/** As in examples.ts, for the kernels of motion and parallax. Each slice is a frame. */
import { expect } from 'chai';
import { upload } from './support.js';

/** Every slice is a copy of the first. */
function still({ session, given, plane }) {
  return upload(
    session,
    given.map((_, at) => given[at % plane]),
  );
}

/** All frames but the first are moved up by a row, into a plane with a margin of one above and below. */
function shearing({ rows, columns, slices, doubles }) {
  const shifts = doubles(2 * slices);
  for (let frame = 1; frame < slices; frame++) shifts[2 * frame] = 1;
  return { channels: 1, height: rows + 2, width: columns, shifts };
}

export const MOTION_EXAMPLES = {
  flow({ x, given, session, plane, slices, stack, doubles, close }) {
    const triples = doubles(4);
    triples.set([0, slices - 1, slices - 1, 0.5]);
    const [result, source] = [stack(), upload(session, Array.from(x))];
    const frames = {
      channels: 1,
      count: 1,
      triples,
      disagreements: doubles(slices),
      searches: true,
    };
    return [
      { x: result, source, data: x, ...frames },
      () => close(result, (at) => (at < plane ? given[(slices - 1) * plane + at] : 0)),
    ];
  },
  motion(tools) {
    const flows = tools.session.floats(2 * tools.count).fill(1);
    return [{ x: still(tools), channels: 1, flows }, () => tools.close(flows, () => 0)];
  },
  render(tools) {
    const { given, plane, slices, stack, doubles, close } = tools;
    const [places, known, wanted] = [doubles(2 * slices), doubles(slices, 1), doubles(slices)];
    for (let view = 0; view < slices; view++) places[2 * view + 1] = view;
    wanted[0] = 1;
    const [x, source] = [stack(), still(tools)];
    const outputs = { maps: stack(), costs: stack(), disagreements: doubles(slices) };
    return [
      {
        x,
        source,
        data: source,
        channels: 1,
        places,
        known,
        wanted,
        least: 0,
        most: 0,
        ...outputs,
      },
      () => close(x, (at) => (at < plane && slices > 1 ? given[at] : 0), 4),
    ];
  },
  shear(tools) {
    const { session, x, given, columns, plane, slices } = tools;
    const aligned = plane + 2 * columns;
    const target = session.floats(slices * aligned);
    const expected = Array.from(target, (_, at) => {
      const [slice, place] = [
        Math.floor(at / aligned),
        (at % aligned) - (at < aligned ? columns : 0),
      ];
      return place >= 0 && place < plane ? given[slice * plane + place] : NaN;
    });
    return [{ ...shearing(tools), x, target }, () => expect([...target]).to.deep.equal(expected)];
  },
  unshear(tools) {
    const { session, x, given, columns, plane, slices, stack, close } = tools;
    const aligned = plane + 2 * columns;
    const [source, weights] = [slices, 1].map((count) => session.floats(count * aligned).fill(1));
    return [
      { ...shearing(tools), x, source, weights, cover: stack(3) },
      () => close(x, (at) => (3 * given[at] + 1) / 4),
    ];
  },
  nudge({ x, given, columns, slices, doubles, close }) {
    const fractions = doubles(2 * slices);
    for (let frame = 0; frame < slices; frame++) fractions[2 * frame + 1] = 1;
    return [
      { x, channels: 1, fractions, back: true },
      () => close(x, (at) => given[at % columns > 0 ? at - 1 : at], 4),
    ];
  },
  misalignment(tools) {
    const { session, rows, columns, plane, slices, doubles, close } = tools;
    const costs = session.floats(plane).fill(1);
    const unmoved = { channels: 1, height: rows, width: columns, shifts: doubles(2 * slices) };
    return [{ ...unmoved, data: still(tools), costs }, () => close(costs, () => 0, 9)];
  },
};
