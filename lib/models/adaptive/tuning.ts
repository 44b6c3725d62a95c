/**
 * The adaptive model's tuned constants, in the order of its steps. A value of the data is in the units of
 * a normalised tile, where a typical band spans 1. A pair such as [0.1, 0.16] is a smooth ramp between two values.
 */

/* Samples of the scene */

/** The side of a speck, and the most along a side of their grid: each is a read. */
export const SPECKS = { side: 6, across: 20 };

/** For each task, and for the choice of a scale: the most pixels; the most entries, if a tile has as many; the most crops along a side, and their least side. */
export const SAMPLE_BLOCKS = {
  complete: { pixels: 256 ** 2, entries: 1.25e6, across: 4, side: 64 },
  denoise: { pixels: 512 ** 2, entries: 2e6, across: 6, side: 24 },
  quick: { pixels: 256 ** 2, entries: 3e5, across: 3, side: 64 },
};

/** The choice of a scale looks at up to so many stretches of slices, each of this length. More are steadier, and slower. */
export const QUICK_STRETCHES = { count: 3, length: 48 };

/** The side of the crop on which a light field's parallax is measured for its tiles. */
export const MIDDLE_SIDE = 160;

/** A sample may have so many entries, however small the tiles are. */
export const LEAST_SAMPLE = 2 ** 17;

/** A strip has at most so much of each line, or less when `fast`, in runs of this length. A plan holds the stripes of at most so many lines, in all slices. */
export const STRIPS = { length: 512, fast: 96, run: 32, lines: 1.5e6 };

/** One tile that is to be completed is its own sample up to so many times a sample's pixels, or from this share missing. */
export const OWN_SAMPLE = { samples: 6, missing: 0.3 };

/* Views of the data */

/** More bands than this have too costly a covariance, and are taken for frames. */
export const MOST_BANDS = 1024;

/** Up to this many, their spectral lines are still told from outliers and noise. */
export const LONGEST_SPECTRUM_KEPT = 16_384;

/** From this many bands on, the others can stand in for one. Fewer are colour channels. */
export const SPECTRUM = 6;

/** A plane of fewer entries is a line of the matrix that all the slices make. */
export const SMALLEST_PLANE = 16;

/** Lines are unrelated if a step across them is typically this many times a step along. */
export const UNRELATED = { ratio: 5, probes: 500 };

/** Rows and columns of real pictures are at least this long. */
export const LEAST_PICTURE_SIDE = 16;

/* Levels */

/** Values wanted of a band, the pixels in one run of them, and the most entries to look at for them. */
export const LEVEL_PROBES = { wanted: 512, run: 8, most: 1_500_000 };

/** A spread leaves out this share at each end, and before that any value so many interquartile ranges off. */
export const SPREAD = { tail: 0.05, wild: 100 };

/** A band shares the ends of other bands that lie within so many of its own ranges. More coarsens the outliers' histogram. */
export const RANGE_REACH = 10;

/**
 * Bands up to so far apart share what they differ in by less than about so many errors. Besides
 * chance, outliers and gaps make an error of about this share of the spread.
 */
export const LEVEL_POOLING = { reach: 8, errors: 3, bias: 0.3 };

/** Samples behind a slice's figure, which is then good to about 4%, and behind a pooled one. */
export const QUANTILE_SAMPLES = 1000;
export const POOLED_SAMPLES = 4000;

/** In sparse data few probes find a whole difference. Past this many, fewer samples must do. */
export const MOST_QUANTILE_PROBES = 200_000;

/** The share of its neighbours' spread under which a slice is named. Bands differ more by nature. */
export const DROPPED = { frame: 0.5, band: 0.05 };

/** With fewer samples, the spread of a slice is not known. */
export const FEWEST_FOR_DROPOUT = 100;

/**
 * Labels: the most values, if neighbours agree by this kappa; so few that they need not;
 * the share of the values that may be seen only once.
 */
export const CLASSES_OF_LABELS = { most: 64, kappa: 0.5, few: 8, unseen: 0.2 };

/* Stripes */

/** Steps farther than this many mean deviations from a line's typical one are edges or outliers. */
export const STEP_WIDTH = 4;

/** A line stands out only among so many others, and its quarters need some entries each. */
export const FEWEST_LINES = 8;
export const SHORTEST_LINE = 16;

/** A dead line repeats its value this often, and so much more often than the lines beside it. */
export const DEAD = { repeats: 0.6, margin: 0.3 };

/** A longer run of constant lines is a part of the scene. */
export const LONGEST_DEAD_RUN = 11;

/** The standard errors over which stripes come to be believed: in one component, and in most. */
export const STRIPE_EVIDENCE = { own: [3, 4.5], most: [3, 5] } as const;

/** A few lines have a large standard error of their own making. In a picture it counts up to so many of chance. */
export const PLAIN_STRIPES = 6;

/** More components than this add no proof, since they share their faults. */
export const MOST_COMPONENTS = 30;

/**
 * The scene's steps add up along a slope, so they mislead so many times more than their variance says, or more where a few lines are sought. Those that
 * all quarters share have no variance, so it counts as at least this share of the stripes' own. At a slant the quarters differ mostly
 * because each meets the grid in its own way, which is the stripe's doing and not the scene's.
 */
export const DRIFT = { dense: 2, sparse: 4, slanted: 0.3, least: 0.006 };

/** Rounds of hard thresholding, which keep the lines beyond so many median offsets. They end if those have under this share in every slice. */
export const SPARSE_STRIPES = { rounds: 10, medians: 4.5, share: 0.4 };

/** A line so many typical disagreements high is partial if a quarter has under this share of it. */
export const PARTIAL_STRIPES = { doubts: 4, share: 0.2 };

/** Stripes are removed in part, then in full, as they reach these shares of a typical step. */
export const STRIPES_WORTH_REMOVING = [0.1, 0.16] as const;

/**
 * Lines that neighbouring slices share are roads, rules or wires if there are only so many, or if
 * they are this lopsided in sign and under this share of all, or if this share of the values repeat, as in print. A detector's differ between bands.
 */
export const DRAWN_LINES = { correlation: 0.7, lines: 3, skew: 0.7, share: 0.12, repeats: 0.65 };

/** Lines are no stripes if their correction doubles the detail of this share of the blocks, by so many times what it takes from a typical one. */
export const FRINGES = { cells: 100, share: 0.02, times: 1.5 };

/**
 * The search for stripes at a slant: the side of its crop; the components that vote; the score that
 * half of them, or else the fewest, must reach, where chance gives 1; the sets of positions whose lines are fitted apart.
 */
export const SLANT = { side: 96, components: 7, score: 6, fewest: 2, phases: 2 };

/** A gain of this many standard errors is half believed, and no line's is taken to be lower. */
export const LINE_GAIN = { doubt: 2.2, least: 0.25 };

/* Outliers */

/** Bands that stand for all, the cells of blocks in each and in all, and the share taken for flat. */
export const PHOTON_PROBES = { bands: 5, most: 200, least: 16, all: 1000, flat: 0.36 };

/** The variance in the dark over the usual one: from no sign of shot noise to a sure one. */
export const DARK_VARIANCE = [0.7, 0.4] as const;

/** Shot noise is white: its middle frequencies have under this many times the high ones' variance. */
export const WHITE_SHOT_NOISE = 1.6;

/** Plain counts have a variance of their mean, to within this factor. */
export const FANO = 1.5;

/**
 * The teeth that whole photons give a histogram, up to so many photons a pixel. The periods tried start at a
 * share of the variance over the mean. Teeth count from this depth, and what they leave is white from this
 * ratio of its steps to its size, where noise has 1.4.
 */
export const COMB = {
  probes: 300,
  mostPhotons: 8,
  periods: 20,
  from: 0.7,
  step: 1.05,
  depth: 0.3,
  whiteness: 0.9,
};

/** The values that are searched for a common step, and for labels. */
export const QUANTUM_PROBES = 4000;

/** Under so many photons a pixel, the flattest blocks are empty, and the noise is taken from the mean count. Such data has this share of repeats. */
export const SPARSE_PHOTONS = { most: 0.5, repeats: 0.3 };

/** The entries of the first look for outliers. */
export const TAIL_PROBES = 4000;

/** A far quantile of the misses over a near one: Gaussian ones reach about 10, and outliers beyond. */
export const TAIL = { near: 0.3, far: 0.99, heavy: [11, 15] } as const;

/** The commonest value's count over that of the one of this rank, plus a few for chance. */
export const SPIKE = { rank: 4, chance: 5, tall: [2, 4] } as const;

/** Lone hot pixels leave no sign, and must still be found. */
export const LEAST_ROOM = 0.005;

/** Rounds of classifying against the median filter, and against each later estimate. */
export const CLASSIFYING_ROUNDS = { first: 3, later: 2 };

/** The odds of an outlier before anything is known. */
export const FIRST_ODDS = 0.2;

/** An entry less likely than this to be an inlier is replaced: a false alarm costs less than a miss. */
export const INLIER_FROM = 0.8;

/** From this share of suspects in a picture, they are kept if their neighbours predict all entries to within this share of what would be removed. */
export const PREDICTED = { suspects: 0.01, error: 0.4 };

/** Under noise, fewer outliers than this share need no better fill than a filter gives them. */
export const FEW_OUTLIERS = 0.001;

/** The first rounds are repeated, at most so often, until the odds keep this share of their value. */
export const MOST_TURNS = 10;
export const SETTLED_ODDS = 0.8;

/** Values at the ends of the range may be clipped noise, until they are too many for that. */
export const CLIPPED_ENDS = { mass: 0.8, share: [0.2, 0.12] } as const;

/** Counts that repeat more often than this leave constant regions by chance. */
export const SPARSE_COUNTS = 0.85;

/** Sweeps before the last. Outliers whose odds are above `denseOdds` hide each other, and need more. */
export const JUDGING = { sweeps: 2, denseSweeps: 5, denseOdds: 0.26 };

/**
 * Bounds on an entry's weight. While judging, every entry keeps some pull, as in robust PCA, so that
 * detail which was wrongly doubted comes back. Then the estimate holds most to the quiet slices.
 */
export const ENTRY_WEIGHTS = { judging: { least: 0.55, most: 1 }, last: { least: 0, most: 50 } };

/**
 * A date of a series is a dip if it lies so many `deviations` from the median of five, and `alone` by this share of that
 * from both its neighbours. A deviation is at least that of a typical pixel among the probes, and this share of the range.
 */
export const DIPS = { deviations: 3, alone: 0.5, fewestDates: 5, probes: 255, leastStep: 0.01 };

/* Gaps, and the entries held out */

/** From this rate on, the last stage of t-CTV can gain too much to be foreseen, so it is part of the trial. */
export const DENSE_RATE = 0.15;

/** Gaps are few if they are under this share: a pixel's other slices then predict them cheaply. */
export const FEW_GAPS = 0.1;

/** A tile fits its own weights if this share of its gaps is of a type that the sample lacked. */
export const NEW_GAPS = 0.05;

/** The gaps that are wanted, and the most entries that are tried for them. */
export const GAP_PROBES = { gaps: 4000, most: 400_000 };

/** A gap's neighbour is a gap this much more often than chance says, and by so many errors. */
export const CLUSTERED = { excess: 0.08, errors: 5 };

/** Along a tied axis, it is at most this share as often observed. */
export const TIED = 0.1;

/** Empty pixels up to this many times what chance gives are no type of their own. */
export const EMPTY_BY_CHANCE = 1.3;

/** The share of the gaps, beyond chance, that have no observed neighbour if they are wide. */
export const WIDE = 0.12;

/** Gaps are deep if this share of them has no observation within this reach. */
export const DEEP = { reach: 4, share: 0.05 };

/** A frame with gaps is drawn from frames that have at least this share of the fullest one's observations. */
export const WELL_OBSERVED = 0.5;

/**
 * The share of the observations that scattered entries take: more steadies the estimate, but leaves
 * less to learn from. Among dense observations they are never given back, so fewer are taken.
 */
export const SCATTERED_HOLDOUT = { most: 0.08, dense: 0.04, entries: 16_000 };

/** Where gaps are few, so must the held-out entries be, or they would be a harder test than the gaps themselves. */
export const SMALL_HOLDOUT = { least: 0.03, ofGaps: 0.15 };

/**
 * The most that copies of the gaps hide of the observations: less where the trial's result is carried
 * on. Copies are added until they hide `enough` of that.
 */
export const SHAPED_HOLDOUT = {
  wide: 0.12,
  narrow: 0.025,
  ofSlice: 0.3,
  enough: 0.65,
  copies: 5,
  entries: 400_000,
};

/** Too large a copy is thinned by whole lines or frames, or by squares of at most this side. */
export const HOLDOUT_SQUARE = 40;

/** More held-out frames steady the weights, but each costs as much as a lost one. */
export const MOST_HELD_FRAMES = 6;

/** More held-out entries of one type would steady the estimate no further. */
export const MOST_SCORED = 16_000;

/** The side of a square of pixels whose errors go together. */
export const CLUSTER_SIDE = 16;

/** A prior weight counts as so many held-out entries. */
export const PRIOR_ENTRIES = 20;

/** How far a method's best weight typically lies from its prior. */
export const PRIOR_SPREAD = 0.7;

/**
 * The share of the squared error that a method must remove: for each unit of its cost, within two bounds.
 * On data that is its own sample a method takes a moment, and on a large scene a large part of the job,
 * for which only the best effort pays the small price.
 */
export const PRICE = { small: 0.00025, large: 0.002, least: 0.005, most: 0.04 };

/** At the fast effort: the highest cost of a method that is tried, and the share of its first residual's square at which kriging ends. */
export const FAST = { cost: 5, tolerance: 1e-4 };

/** The cost of the long t-CTV that the best effort adds. It is as high as this so that chance does not earn it a weight. */
export const THOROUGH_COST = 100;

/** With fewer entries held out, the estimate is off by a quarter or more. */
export const FEWEST_HELD_OUT = 30;

/**
 * Logarithms are worth a trial where, of so many probes, the upper `tail` lies `ratio` times as high as the lower,
 * and `lopsided` times as far from the median.
 */
export const SKEWED = { probes: 8192, tail: 0.01, ratio: 8, lopsided: 3 };

/** The search for a period. */
export const SEASONS = {
  /** Fewer steps hold no two cycles worth finding. */
  fewestSteps: 12,
  /** The most that is sampled: series, steps of each, and entries of all. */
  series: 64,
  steps: 16_384,
  entries: 40_000,
  /** Of the variogram: its lags, the pairs in all, and the fewest that a lag needs. */
  lags: 4096,
  pairs: 1e6,
  fewestPairs: 20,
  /** A dip in it, as a share of its height; and a shorter lag's dip, as a share of the deepest. */
  depth: 0.15,
  nearly: 0.6,
  /** The period is sought within about twice this share of the guess, in so many halvings. */
  doubt: 0.01,
  rounds: 7,
  fewestKnots: 6,
  /** Up to this many periods together are tried as one. */
  multiples: 8,
  /** How many times as well as the mean it must predict other cycles. */
  gain: 1.05,
  /** The decay of a departure is measured at this lag, and both correlations are held within these bounds. */
  farLag: 4,
  correlations: [0.01, 0.995],
};

/** The fringes of clouds. Departures are in standard deviations of a typical date's. */
export const FRINGE = {
  /** An entry is compared with the median of so many other dates, no farther away than this. */
  dates: 4,
  farthestDate: 12,
  fewestDates: 3,
  /** The spread is that of so many probes in each of so many dates, between two tails that lie so many deviations apart. */
  levelProbes: 128,
  spreadDates: 9,
  tail: 0.1,
  tailsApart: 2.56,
  /** As a share of the band's range, for scenes that do not change at all. */
  leastSpread: 0.005,
  /** Pairs of a pixel at a gap's rim and one between so many pixels beyond, in at most so many channels. */
  rimProbes: 256,
  beyond: [3, 16],
  channels: 6,
  /** A rim `departs`, and by `more` than what lies beyond, in this share of the pairs, plus `chance` over the root of the squares that they lie in. */
  departs: 2,
  more: 1,
  evidence: 0.15,
  chance: 1.1,
  square: 8,
  /** The fringe reaches out until it `fades` to this, and so many pixels more. */
  fades: 1,
  margin: 2,
};

/* The error model */

/** The powers of a gap's four features that hold until so many entries' worth says otherwise, and the most that they may be. */
export const ERROR_POWERS = {
  usual: [0.7, 0.4, 0.2, 0.7],
  entries: 1500,
  most: [1.5, 1.2, 1, 1.2],
};
export const SCORING_ROUNDS = 16;

/** A lost frame's squared error grows as powers of the way to its neighbours, and of their squared difference. Dates differ anyway. */
export const LOST_POWERS = { frames: { span: 0.55, change: 0.5 }, dates: { span: 0.1, change: 0 } };
export const CHANGE_PROBES = 256;

/** The held-out entries, once given back, lower the error by about this factor. */
export const GIVEN_BACK = 0.95;

/** Errors have heavy tails, so a sample's mean is usually too low. So many standard errors are added. */
export const ERROR_MARGIN = 0.7;

/** A lost frame that lies between no others has about this share of the squared step from frame to frame. */
export const EXTRAPOLATED = 0.5;

/** Held-out frames say little of the error of one that is more steps than this from the known ones. */
export const FARTHEST_FRAME = 4;

/** Of the data's range: the error where nothing could be held out. */
export const UNKNOWN_ERROR = 0.25;

/** The regression needs no more held-out entries, which would hold the event loop. */
export const MOST_REGRESSED = 4000;

/* Methods */

/**
 * The most slices that are learned together, and beyond that the length of each set. A pixel costs the
 * cube of its gaps, so they are fewer where that would be more than so many `operations` an entry.
 */
export const TOGETHER = { most: 320, set: 128, operations: 4000 };

/** A cubic through uneven steps whose weights' sizes add up to more than this magnifies noise, and gives way to a line. */
export const MOST_MAGNIFIED = 3;

/** A slice with fewer observations tells nothing of its variance. */
export const FEWEST_OBSERVED = 3;

/** The weights of native/kernels/gaps/krige.cc: of the gradients, the Laplacian and the values. */
export const KRIGING_FIELDS = {
  patchy: { slope: 1, curvature: 0, level: 1.2 },
  smooth: { slope: 0.03, curvature: 1, level: 0 },
  withinClass: { slope: 1, curvature: 0, level: 8 },
  pointwise: { slope: 0, curvature: 0, level: 1 },
};

/** The classes of ground, in two clusterings that hide each other's borders; the pixels that one needs for each slice. */
export const CLASSES = { counts: [5, 12], pixelsPerSlice: 4 };

/** Lines are in no order if neighbours typically differ by this share of what distant ones do. */
export const UNORDERED = { share: 0.7, probes: 500 };

/**
 * The iterations of each warm-up stage. The first assumes the DCT, unless a linear prediction has left
 * enough to learn from; the DCT knows the slices' order, as dates and extrapolation need.
 */
export const WARM_UP = {
  sparse: [6, 6, 6, 6],
  dense: [6, 6, 6],
  predicted: [8],
  ordered: [8, 8],
  fast: [3, 3],
  best: [12, 12, 12, 12, 12, 12, 12, 12],
};

/** The share of the measured noise that a fill reckons with: a measure from single differences holds some texture. */
export const NOISE_SHARE = 0.8;

/** When the paper's model is tried. */
export const GLOBAL = {
  /** The most entries on which it is tried. */
  entries: 1.4e6,
  /** It is not worth a try if the error is under this share of the data's spread, per gap. */
  struggling: 0.2,
  /** The side of the crop that it must first do well on. A smaller one shows low rank less well. */
  side: 64,
  /** Its error there, times this, must be the smaller: it gains from seeing more. */
  promising: 0.95,
};

/** The rounds; the filter's first and last level, as shares of the error; the principal components filtered. */
export const PATCH_ROUNDS = {
  holes: { rounds: 22, levels: [0.55, 0.11], components: 3 },
  scratches: { rounds: 8, levels: [0.55, 0.11], components: 3 },
  scattered: { rounds: 16, levels: [0.16, 0.075], components: 8 },
};

/** Each round starts this far beyond the last, the way that it went. */
export const PATCH_MOMENTUM = 0.85;

/** A smaller picture has too few patches to choose from. */
export const SMALLEST_PICTURE = 32;

/** The square of the blur's width. */
export const FILL_BLUR = 0.3;

/* Motion and parallax */

/**
 * Measuring parallax: the pixels that are sampled, and the share left out at each end of their disparities; the
 * shortest side of a view; the passes that fill one, as a prior and the colours' pooling; the logarithm of a ratio
 * between the axes that still counts as 1; the margin of a search; the shift between two views, in pixels, from
 * which it is followed, and up to which that works.
 */
export const PARALLAX = {
  probes: 600,
  tail: 0.03,
  shortest: 24,
  spreads: [
    [3, 0],
    [1, 1],
  ],
  square: 0.3,
  margin: { least: 0.3, share: 0.25 },
  far: 1.2,
  reach: 8,
};

/**
 * Aligning frames: the step between the disparities that are tried, and the most of them; the least move
 * that is worth it, in pixels; the widest margin, as a share of a side, and the most entries that get one. Margins need
 * stacks of their own, and in a larger tile the edges that wrap round matter less.
 */
export const SHEARS = { step: 0.5, tried: 24, least: 1.5, margin: 0.08, padded: 2e6 };

/**
 * The aligned filter: its rounds, and the share of them that is run again once the held-out entries are back, over the share of those; its first
 * and last threshold, over the error that it starts from; how far each round goes on, and beyond the observations; the step
 * between patches; the rounds after which the tracks are measured again.
 */
export const ALIGNED_FILTER = {
  rounds: { fast: 8, normal: 20, best: 50 },
  resumed: 5.5,
  levels: [1.8, 0.35],
  momentum: 0.8,
  overshoot: 1.9,
  stride: 6,
  again: 7,
};

/**
 * Its runs of frames, by turns: their side, and where the frame lies whose patches are followed, as shares of it.
 * Long runs pool more observations, short ones meet fewer occlusions, and each corner sees what the others hide.
 */
export const ALIGNED_RUNS = {
  views: [
    { side: 5, followed: [0.5, 0.5] },
    { side: 3, followed: [0.5, 0.5] },
    { side: 5, followed: [0, 0] },
    { side: 5, followed: [1, 1] },
  ],
  frames: [{ side: 7, followed: [0, 0.5] }],
};

/**
 * A video's motion: the frames that are tried; the speed, in pixels a frame, from which it is followed, and the share of a frame
 * that must have it; how many frames away, on either side, it is measured.
 */
export const VIDEO_MOTION = { frames: 2, speed: 0.7, share: 0.25, apart: 1 };

/** The farthest that a patch is followed, in pixels. A longer reach leaves fewer patch groups to filter at once. */
export const TRACK_REACH = 48;

/** The aligned filter transforms the channels together, which costs their square. */
export const MOST_ALIGNED_CHANNELS = 32;

/** Where no view can be held out, the plane sweep's weight beside the flow's. It rises with the shift between known views. */
export const SWEEP_PRIOR = { most: 0.8, shifts: [1.5, 6] } as const;

/** Two frames lie in different shots if they correlate less than this, and differ so many times more than those beside them. A tile of more frames is not searched. */
export const CUT = { correlation: 0.6, times: 2.5, probes: 200, frames: 2000 };

/** The passes that spread a warped frame's misses round a hole into it, as priors. */
export const RIM_PRIORS = [3, 1];

/** A lost frame that nothing held out resembles errs by this many times the square by which its sources disagree. */
export const DISAGREEMENT = 1.5;

/* t-CTV on windows */

/**
 * The cost of an entry grows with a window's columns but not with its rows, so tall windows waste
 * less on overlap. They must stay in cache, though, and denoising gains from a more local transform.
 * A single column needs many rows to learn a transform from.
 */
export const WINDOW = {
  columns: 32,
  rows: { shallow: 96, deep: 32, complete: 48, denoise: 40, line: 768 },
  slices: { shallow: 12, deep: 80 },
};

/** The least overlap. The larger gains 0.06 dB. */
export const WINDOW_OVERLAP = { normal: 4, best: 12 };

/** Longer trailing axes are cut: a transform of that size could not be learned from one window. */
export const LONGEST_SPECTRUM = { complete: 72, denoise: 128 };
export const MOST_WINDOW_SLICES = 400;
export const TRAILING_OVERLAP = 0.12;

/** A plane thinner than this has no room for a model of its own. */
export const THINNEST_PLANE = 4;

/** The tolerance of the last stage. The ones before it only learn the prior, and have a fixed length. */
export const WINDOW_TOLERANCE = { fast: 0.5, normal: 0.1 };

/** A warm-up stage ends at once if its first residual is this small, as on a flat window. */
export const WARM_UP_TOLERANCE = 0.02;

/**
 * t-CTV on outliers and noise, as [factor, power of the energy ratio], for dense data and for sparse.
 * Known variances would call for a power of 1 in a norm and 2 in a square, but an estimate's faint
 * slices are fainter than the truth's, and would stay so.
 */
export const DENOISING_PRIOR = {
  lowRank: [[0.63, 0.83]],
  curvature: [[0.3, 0.64]],
  steering: [
    [0.22, 0.64],
    [0.62, 0.64],
  ],
  penalty: [
    [1.2, 1],
    [4.8, 1],
  ],
  steeringPenalty: [
    [0.4, 1.4],
    [2.6, 1.4],
  ],
  lossPenalty: [
    [6, 0.83],
    [7.2, 0.83],
  ],
  gradient: [[0.3, 2]],
  floor: [0.006, 0.005],
  /** The energy ratio from which a slice is faint. Without noise, an outlier often hides a sparse detail of one, so the last stage has none. */
  faintFrom: { noisy: 15, first: 25, 'warm-up': 25, last: Infinity },
  /** A factor on the penalties of the last stage. */
  hold: 1.5,
  relaxation: 1.7,
} as const;

/** The same on gaps. Sparse data needs more steering to bridge them, and higher penalties to move across them. */
export const COMPLETION_PRIOR = {
  lowRank: [
    [0.56, 0.8],
    [1.8, 0.65],
  ],
  curvature: [
    [0.3, 1.2],
    [1.7, 0.96],
  ],
  steering: [
    [0.38, 1.05],
    [1.13, 1.1],
  ],
  penalty: [
    [2.2, 1],
    [8, 1],
  ],
  steeringPenalty: [
    [1, 1.48],
    [11, 0.8],
  ],
  lossPenalty: [
    [15.6, 1],
    [6.6, 0.725],
  ],
  gradient: [
    [0.12, 2],
    [0.44, 1.93],
  ],
  firstGradient: [0.37, 2.07],
  floor: [0.001, 0.0034],
  unsteered: [0.7, 4.8],
  /** The energy ratios from which a slice has no nuclear norms, and no steering. */
  faintFrom: { first: [0, 0], 'warm-up': [0, 20], last: [30, 30] },
  /** A factor on the loss's penalty. */
  hold: { first: [6.75], 'warm-up': [1], last: [2, 3.8] },
  relaxation: 1.85,
} as const;

/** The data's weight against the prior's, and the iterations, in the stages of robust t-CTV. */
export const ROBUST = {
  /** While warming up, the estimate must not cling to an entry, or an outlier would not stand out. */
  warmUp: { dataWeight: 5, iterations: 6 },
  last: { dataWeight: 120, iterations: undefined },
  /** The warm-up stages of a fill. */
  fillWarmUps: 2,
  /** Noise of this share of the range leaves the faint slices no detail to keep. */
  strongNoise: 0.02,
};

/** The power of the energy ratio in the data's weight, and in a slice's say in where the edges are. */
export const RATIO_POWERS = { dataWeight: 1.4, edges: 0.33 };

/** Before anything is learned: the energy ratio of a DCT slice along a smooth axis, or along another. */
export const FALLOFF = { power: 1.25, unordered: 7, most: 80 };

/**
 * The data's weight under noise, over the Gaussian one: lower smooths more. It falls as the window's
 * slices grow more alike, since they then vouch for each other, and rises as entries go missing.
 */
export const NOISY_DATA_WEIGHT = 10;

/** The loss is quadratic up to so many deviations of the noise and of a typical slice's detail. */
export const KNEE = { noise: 3, detail: 1.4 };

/** Differences under this share of the noise count as zero in the residuals. */
export const LOST_IN_NOISE = 0.15;

/* Measuring the noise */

/** Each ring's weight in how busy a half block is. The first holds mere shading. */
export const BUSYNESS = [0.02, 0.28, 0.4, 0.3];
export const SURROUNDINGS = 1;

/** Bins of brightness are at least this share of its range wide, and hold so many half blocks. The range is that of `most` of them. */
export const BRIGHTNESS_BIN = { width: 1 / 10, halves: 48, most: 0.97 };
export const FEWEST_CHOSEN = 10;

/** A block with a smaller share of its entries as they were observed is not used. */
export const LEAST_NOISY = 0.5;

/** A point's relative error: by chance, from one half block, and from all that a line leaves out. */
export const BLOCK_CHANCE = 0.4;
export const MISFIT = 0.08;

/** A slope of this many standard errors is half believed. */
export const DOUBTFUL_SLOPE = 3.5;

/** A point this many errors above the line has half its say. */
export const TOO_HIGH = 3.5;

/** Rounds of the Poisson–Gaussian fit. */
export const REWEIGHTINGS = 8;

/** Rounds that part a band's own noise from that of the bands that predict it. */
export const UNMIXING_ROUNDS = 4;

/** The shares of all blocks that are the flattest, and fairly flat. */
export const GRAIN_SHARES = [0.12, 0.36];

/**
 * A spectrum that still falls at a block's low frequencies is higher below them: by this power of its fall
 * beyond a usual one, within a bound. The colours' is higher again, by a factor.
 */
export const RISE = { from: 1.6, power: 2.6, most: 5, colour: 2.5 };

/** The colours' noise is coarser than blocks show, so it counts as at least this share of grey's. */
export const LEAST_COLOUR = 0.6;

/** Each sign goes from denying grain to allowing it between two values. */
export const GRAIN_SIGNS = {
  /** The middle frequencies' variance over the high ones'. */
  steepness: [1.3, 1.8],
  /** The spectrum's slope at low frequencies over that at high ones. */
  flattening: [1.05, 0.75],
  /** The low frequencies' variance over the middle ones'. A peak at the middle is a weave's. */
  peak: [0.7, 1],
  /** The fairly flat blocks' variance over the flattest's. */
  unevenness: [6, 2],
  /** Imputed entries are smooth, and make any noise look blurred. */
  imputed: [0.08, 0.02],
  /** Green against magenta, over red against blue. Without that sign the spectrum must be level, or level off sharply. */
  balance: [0.25, 0.5],
  fall: [2.6, 1.7],
  levelling: [0.65, 0.5],
  /** The share of the variance that is new in each frame. */
  novelty: [0.35, 0.65],
} as const;

/** Cells of blocks: in all bands together, and the least in one. */
export const NOISE_CELLS = { all: 1500, most: 600, least: 48 };

/** The share of the blocks that count as flat: in a picture, and in what other bands leave of one. */
export const FLAT_BLOCKS = { picture: 0.12, residual: 0.6 };

/**
 * Where even the flat blocks' middle frequencies exceed their high ones by this ramp, they may show texture and
 * no floor of noise. The noise is then what the colours' differences show or, in grey, lower by this power of the blocks' unevenness.
 */
export const TEXTURED = { steepness: [1.2, 1.7], power: 3 } as const;

/** A band's contrast is that of this share of its blocks, so that one bright object cannot set it. */
export const USUAL_BLOCKS = 0.9;

/** Texture at high frequencies is about this share of the fall from the middle ones. */
export const TEXTURE_LEFT = 0.25;

/**
 * The map of the noise: the nodes along a side; the bands that vote; the blocks wanted at a node, and those at which
 * its factor is half believed; the least ratio of two factors that is worth a map; the shortest side; a block's centre;
 * the least share of the flat blocks' high frequencies that must be noise; the ramp in a node's middle frequencies over
 * its high ones, over which a rise comes to be believed; the factor by which a curve in brightness must lower a map's misfit.
 */
export const VARIATION = {
  side: 9,
  bands: 8,
  probes: 12,
  doubt: 2,
  least: 3,
  shortest: 32,
  centre: 3.5,
  white: 0.6,
  curved: 1.15,
  steepness: [2, 1.4],
} as const;

/**
 * The blind check: the entries, of which half are held out; the width of the ring that predicts them; the reach of
 * grain; the shortest side of a plane; the factor on its error that allows for chance.
 */
export const BLIND = { probes: 1200, width: 2, hole: 2, shortest: 24, margin: 1.15 };

/** Noise is removed in part, then in full, as its deviation reaches these shares of the contrast. */
export const NOISE_WORTH_REMOVING = { picture: [0.03, 0.1], spectrum: [0.015, 0.04] } as const;

/** Ramps in the middle frequencies' variance over the high ones', and in the share of repeats. */
export const TOO_STEEP = [2.6, 4.5] as const;
export const PRINT = { repeats: [0.3, 0.5], surely: [0.5, 0.7], steepness: [1.2, 1.5] } as const;

/** The level is already scaled by the confidence that the noise is correlated, so the threshold is low. */
export const SOME_GRAIN = [0, 0.4] as const;

/** A camera's noise is whitened by this much. It is blurred more, but detail pays for the rest. */
export const CAMERA_GRAIN = 0.13;

/** Noise of fewer steps between values is that of counts, whose floor is their own and no clipping. */
export const FINE_STEPS = 4;

/** Within this many deviations of a floor or ceiling, clipping lowers the variance. */
export const CLIPPED_WITHIN = 1.6;

/** Noise that is clipped at a bound keeps this share of its usual variance there, and a third at the least. Shot noise has none at its floor. */
export const AT_CLIPPING = { least: 0.3, most: 1.4 };

/** With fewer samples a figure is not used. */
export const FEWEST_DIFFERENCES = 150;

/** The share of the variance at a distance of 2 that must be white for there to be noise. */
export const WHITE_SHARE = 0.55;

/** Slices whose noise is within this factor of the median's differ by chance alone. */
export const SAME_NOISE = 1.25;

/** The differences of a few colour channels hold some white detail, about this much. */
export const MOST_CHANNELS = 4;
export const FAINTEST_IN_COLOUR = 0.012;

/** As a share of the data's range: fainter noise is left alone, as part of the scene. */
export const FAINTEST = 0.004;

/** Noise that a fill reckons with, and a completion warns of. Sparse samples of clean texture can show as much as half. */
export const PLAIN_NOISE = 0.015;

/** The share of the observed entries that a sample can count on being accepted. */
export const INLIER_SHARE = 0.8;

/** The most by which chance makes one variance exceed another that bounds it. */
export const ROUGHER = 1.4;

/** With a smaller share observed, blocks are mostly imputed, and single differences tell more. In a spectrum, a fill also repeats the other bands' noise. */
export const WHOLE_BLOCKS = { picture: 0.45, spectrum: 0.7 };

/** With between these shares observed, an axis is interlaced if neighbours along it are both observed under this share as often as by chance. */
export const INTERLACED = { least: 0.2, rate: 0.6, share: 0.2, probes: 600 };

/** Among more outliers, the errors of their fills pass for faint noise, so it must be plain to count. */
export const MANY_OUTLIERS = 0.05;

/* The filter */

/**
 * Larger groups and shorter strides gain a tenth of a decibel, at twice the time. `gain` is a factor
 * on the filter's strength: the longer a patch is beside its group, the more of the noise lies near the edge.
 */
export const PATCHES = {
  grey: { patch: [8, 8, 1], search: [32, 32, 1], stride: [5, 5, 1], size: 48, gain: 0.92 },
  colour: { patch: [8, 8, 1], search: [32, 32, 1], stride: [6, 6, 1], size: 32, gain: 1.12 },
  cube: { patch: [4, 4, 1], search: [24, 32, 1], stride: [4, 4, 1], size: 48, gain: 1 },
  cubes: { patch: [4, 4, 1], search: [8, 16, 8], stride: [4, 4, 1], size: 48, gain: 1 },
  sequence: { patch: [8, 8, 2], search: [8, 16, 24], stride: [7, 7, 2], size: 48, gain: 1.2 },
  volume: { patch: [6, 6, 4], search: [8, 16, 8], stride: [5, 5, 4], size: 48, gain: 0.97 },
  holes: { patch: [16, 16, 1], search: [48, 48, 1], stride: [9, 9, 1], size: 32, gain: 1 },
};

/** A slight blur takes most of the noise and little of the scene, so that faint components show. */
export const SUBSPACE_BLUR = 0.5;

/** A component is kept if its variance is this far beyond the noise's. */
export const SUBSPACE_MARGIN = 1.1;

/**
 * The Wiener filter: its pilot's threshold, in deviations of the noise; the most frames, or else bands, whose
 * components are found together; the shortest side of a plane; its time over that of a round of patch groups.
 */
export const WIENER = { threshold: 2.6, frames: 32, together: 16, side: 8, time: 0.2 };

/**
 * For each round of patch groups: the share of what the estimate has lost of the data that it is given
 * back first, and the strength. Large data gets a `single` one, since a second gains only 0.2 dB.
 * The `best` effort's follow the `normal` ones. They work `alone` on planes that are too thin for the Wiener filter.
 */
export const FILTER_ROUNDS = {
  single: [[0.42, 0.16]],
  normal: [
    [0.7, 0.22],
    [0.13, 0.06],
  ],
  best: [
    [0.85, 0.26],
    [0.15, 0.052],
    [0.15, 0.042],
    [0.15, 0.037],
  ],
  alone: [
    [1, 0.38],
    [0.12, 0.08],
  ],
};

/** The share of the squared error that a round of patch groups on every component must remove. */
export const GROUPS_PRICE = 0.12;

/** The noise that is added to judge the filters, in deviations of the data's own. More judges them on harder data. */
export const RECORRUPTION = 0.4;

/** At the best effort: factors on the stride and on a wide search, the group of the smaller patches, and these rounds' share of the result. */
export const THOROUGH = { stride: 0.6, far: 1.5, near: 0.5, size: 32, share: 0.6 };

/**
 * From each rank on, so many of a spectrum's components are filtered together, in groups of this size. A high
 * rank means little noise: few patches are then alike within it, but a place's components have much in common.
 */
export const SPECTRAL_SETS = [
  { from: 0, together: 4, size: 48 },
  { from: 16, together: 8, size: 32 },
  { from: 32, together: 12, size: 16 },
];

/** Patches are matched on so many of them. */
export const SPECTRAL_GUIDES = 2;

/** Where less of the noise than this is removed in every band, the user is told. */
export const FAINT_STRENGTH = 0.75;

/** Shot noise has heavier tails, and needs so much more strength as its variance grows faster. */
export const SHOT = { excess: 0.2, growth: [1, 3] } as const;

/** The variance of an imputed entry, over that of a noisy one. Lower trusts the fill more. */
export const IMPUTED_VARIANCE = 0.3;

/** Of the copy that the first variances follow, since the data's own brightness is noisy. */
export const BRIGHTNESS_BLUR = 2;

/**
 * Of what was removed, whose mean over some 30 entries each way is given back. In a volume's repeats it is over
 * a few, so that far voxels do not share the errors of the scene's components, which tests would take for an effect.
 */
export const LIGHT_BLUR = { usual: 200, repeats: 0.1 };

/** The user is told of a band of which more than the first share was replaced, or the second if that is so many times the others'. */
export const MUCH_REPLACED = { share: 0.3, least: 0.05, times: 5 };

/** No band counts as quieter than this share of the noisiest, or rounding would drown the others. */
export const QUIETEST = 0.02;
