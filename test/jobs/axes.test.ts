import { expect } from 'chai';
import { tensorSource } from '../../lib/core/source.js';
import { resolveAxes } from '../../lib/jobs/axes.js';
import { transposed } from '../../lib/jobs/transposed.js';

describe('axes', () => {
  it('reads names, loosely spelt, and numbers', () => {
    const bandsFirst = { toOurs: [1, 2, 0], toFile: [2, 0, 1] };
    expect(resolveAxes('Band, y, x', [5, 6, 7])).to.eql({ ...bandsFirst, kind: 'hyperspectral' });
    expect(resolveAxes([2, 0, 1], [5, 6, 7])).to.eql({ ...bandsFirst, kind: undefined });
  });

  it('tells the kind from the names', () => {
    const kindOf = (axes) => resolveAxes(axes, axes.split(',').fill(2)).kind;
    expect(kindOf('frames,rows,columns,channels')).to.equal('video');
    expect(kindOf('time,slices,rows,columns')).to.equal('volume');
    expect(kindOf('view rows,view_columns,rows,columns,channels')).to.equal('lightfield');
  });

  it('names what is wrong with a list', () => {
    const resolve = (axes) => () => resolveAxes(axes, [5, 6, 7]);
    expect(resolve('rows,columns')).to.throw(/5 × 6 × 7.*lists 2/);
    expect(resolve('bnads,rows,columns')).to.throw(/Did you mean "bands"/);
    expect(resolve('rows,rows,columns')).to.throw(/no name twice/);
    expect(resolve('frames,bands,columns')).to.throw(/rows, columns/);
    expect(resolve('0,1,3')).to.throw(/from 0 to 2 once/);
  });

  it('reads a window of a transposed source', async () => {
    const data = Int16Array.from({ length: 24 }, (_, at) => at);
    const view = transposed(tensorSource({ data, shape: [2, 3, 4] }), [1, 2, 0]);
    expect(view.shape).to.eql([3, 4, 2]);
    const window = await view.read({ start: [1, 2, 0], shape: [2, 2, 2] });
    expect([...window.data]).to.eql([6, 18, 7, 19, 10, 22, 11, 23]);
  });
});
