/** plan.json: what a job is, and what it was made from. */
import { createHash, randomUUID } from 'node:crypto';
import { TctvError } from '../../core/errors.js';
import { within } from '../../formats/storage/address.js';
import { guarded } from '../../formats/storage/failures.js';
import { Places } from '../../formats/storage/places.js';
import type { Plan } from '../../recovery/tiles/plan.js';

export const PLAN_FILE = 'plan.json';

const FORMAT = 'tctv-job';

/** Of the whole folder. A change that this code would misread needs the next number. */
const VERSION = 5;

export interface PlanFile {
  /** The format in which the job was begun, which says how its input is read. */
  begun: number;
  /** Random: it tells this job from any other, in its tiles and in the queue. */
  id: string;
  /** The fingerprint of the data. */
  data: string;
  plan: Plan;
}

/** Formats 1 and 2 have no `begun`. */
function checksumOf({ id, data, plan, begun }: Partial<PlanFile>): string {
  return createHash('sha256').update(JSON.stringify({ id, data, plan, begun })).digest('hex');
}

function parse(text: string): Record<string, unknown> {
  try {
    return Object(JSON.parse(text)) as Record<string, unknown>;
  } catch {
    return {};
  }
}

/** In the place of an `earlier` plan, it keeps the job's identity, and so its tiles. */
export async function writePlanFile(
  folder: string,
  data: string,
  plan: Plan,
  earlier?: PlanFile,
): Promise<PlanFile> {
  const content = { id: earlier?.id ?? randomUUID(), begun: earlier?.begun ?? VERSION, data, plan };
  const text = JSON.stringify({
    format: FORMAT,
    version: VERSION,
    checksum: checksumOf(content),
    ...content,
  });
  const path = within(folder, PLAN_FILE);
  await guarded('write', path, undefined, () => new Places().put(path, [Buffer.from(`${text}\n`)]));
  return content;
}

/** Undefined if the folder has no plan yet. */
export async function readPlanFile(
  folder: string,
  places = new Places(),
): Promise<PlanFile | undefined> {
  const path = within(folder, PLAN_FILE);
  const text = (await guarded('read', path, undefined, () => places.read(path)))?.bytes.toString();
  if (text === undefined) return undefined;
  const { format, version, checksum, ...content } = parse(text);
  if (format === FORMAT && typeof version === 'number' && version > VERSION) {
    throw new TctvError(
      'JOB_MISMATCH',
      `The job in ${folder} has format ${version}, and this tctv knows format ${VERSION}. Upgrade tctv, or choose another folder (--job).`,
    );
  }
  const isKnown = Number.isInteger(version) && Number(version) >= 1;
  if (format !== FORMAT || !isKnown || checksum !== checksumOf(content)) {
    throw new TctvError(
      'JOB_MISMATCH',
      `${path} is damaged, or is not the plan of a tctv job. Delete it to start afresh, or choose another folder (--job).`,
    );
  }
  return { begun: version, ...content } as unknown as PlanFile;
}
