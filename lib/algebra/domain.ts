/** The transform domain, where the algebra is that of matrices, face by face. */
import type { Session } from '../core/session.js';
import type { NumericArray, Tensor } from '../core/tensor.js';
import { extremesOf, unitOf } from './entries.js';
import type { Context } from './options.js';
import { emptyStack, inDoubles, loadStack, storeStack, type Stack } from './stacks.js';
import { basisOf, scaleFactor } from './transform.js';

export class Domain {
  readonly session: Session;
  readonly signal?: AbortSignal;
  /** The faces are the DFT's complex slices. */
  readonly paired: boolean;
  readonly #context: Context;

  constructor(session: Session, context: Context) {
    this.session = session;
    this.signal = context.signal;
    this.paired = context.transform === 'dft';
    this.#context = context;
  }

  /** ℓ of equation 4. The kernels' transforms are unitary: the paper's, over √ℓ. */
  scaleFactor(shape: readonly number[]): number {
    return scaleFactor(this.#context.transform, shape);
  }

  /** 𝔏(tensor) / √ℓ, in a unit that keeps tiny and huge tensors within range. */
  async enter(tensor: Tensor<NumericArray>, name = 'the tensor'): Promise<Stack> {
    const { magnitude } = await extremesOf(tensor, name, this.#context);
    const stack = await loadStack(this.session, tensor, unitOf(magnitude));
    const basis = basisOf(this.session, stack.shape, this.#context.transform);
    await this.session.run(basis.forward(stack.x));
    return stack;
  }

  /** The inverse of `enter`. It uses the stack up. */
  async leave(stack: Stack): Promise<Tensor> {
    const basis = basisOf(this.session, stack.shape, this.#context.transform);
    await this.session.run(basis.inverse(stack.x));
    return storeStack(this.session, stack);
  }

  /** The t-product of `left` and `right`, or of `left` and the transpose of `right`. */
  async multiply(left: Stack, right: Stack, adjoint = false): Promise<Stack> {
    const [rows, inner, ...trailing] = left.shape;
    const shape = [rows, right.shape[adjoint ? 0 : 1], ...trailing];
    const unit = left.unit * right.unit * Math.sqrt(this.scaleFactor(shape));
    const product = emptyStack(this.session, shape, unit);
    const operands = { left: left.x, right: right.x, inner, adjoint };
    await this.session.run([{ kernel: 'facewise', ...this.faces(product), ...operands }]);
    return product;
  }

  /** A stack as a kernel's arguments. */
  faces({ shape, x }: Stack): { shape: readonly number[]; x: Float64Array; paired: boolean } {
    return { shape, x, paired: this.paired };
  }
}

export function inDomain<Result>(
  context: Context,
  work: (domain: Domain) => Promise<Result>,
): Promise<Result> {
  return inDoubles(context.signal, (session) => work(new Domain(session, context)));
}
