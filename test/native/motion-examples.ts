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

/** A number for each cell of each frame's tracks. */
function cells({ session, rows, columns, slices }, value = 0) {
  return session.floats(slices * Math.ceil(rows / 3) * Math.ceil(columns / 3)).fill(value);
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
    return [
      { ...shearing(tools), x, aligned: target, back: false },
      () => expect([...target]).to.deep.equal(expected),
    ];
  },
  velocity(tools) {
    const [down, across] = [cells(tools), cells(tools)];
    const wanted = tools.doubles(tools.slices, 1);
    return [
      { x: still(tools), channels: 1, down, across, wanted, apart: 1 },
      () => tools.close(down, () => 0),
    ];
  },
  sweep(tools) {
    const { slices, doubles, close } = tools;
    const [places, known, wanted] = [doubles(2 * slices), doubles(slices, 1), doubles(slices)];
    for (let view = 0; view < slices; view++) places[2 * view + 1] = view;
    wanted[0] = 1;
    const [source, maps] = [still(tools), cells(tools, 9)];
    return [
      { source, data: source, channels: 1, places, known, wanted, maps, least: 2, most: 2 },
      () => close(maps, (at) => (at >= maps.length / slices ? 9 : slices > 1 ? 2 : 0)),
    ];
  },
  aligned(tools) {
    const { x, given, slices, stack, doubles } = tools;
    const places = doubles(2 * slices);
    places.set(places.map((_, i) => i >> 1));
    const tracks = { places, down: cells(tools, 0.4), across: cells(tools, -1.3), reach: 9 };
    const span = [1, Math.min(3, slices)];
    const runs = { width: slices, span, runs: doubles(2), count: 1, stride: 4, phase: [2, 3] };
    const result = stack();
    const roughness = (values) =>
      given
        .slice(1, tools.plane)
        .reduce((sum, _, at) => sum + (values[at + 1] - values[at]) ** 2, 0);
    return [
      { x, channels: 1, result, cover: stack(), ...tracks, ...runs, threshold: 3 },
      () => {
        // White noise goes from the run's frames, and the others stay.
        expect(roughness(result)).to.be.at.most((tools.plane > 100 ? 0.1 : 1) * roughness(given));
        const rest = span[1] * tools.plane;
        expect([...result.subarray(rest)]).to.deep.equal(given.slice(rest));
      },
    ];
  },
  misalignment(tools) {
    const { session, rows, columns, plane, slices, doubles, close } = tools;
    const costs = session.floats(plane).fill(1);
    const unmoved = { channels: 1, height: rows, width: columns, shifts: doubles(2 * slices) };
    return [{ ...unmoved, data: still(tools), costs }, () => close(costs, () => 0, 9)];
  },
};
