/* An output is a sum of terms, each a product of one factor for each input. */

#if defined(__cplusplus) || defined(_MSC_VER)
#define RESTRICT __restrict
#else
#define RESTRICT restrict
#endif

/* Terms come in whole groups, so that a compiler can vectorise each loop over them, and are taken
   a chunk at a time, so that the stack stays small. */
#define EACH_TERM(i)                                                                               \
    for (size_t group = 0; group < groups; group++)                                                \
        for (size_t lane = 0, i = group * GROUP; lane < GROUP; lane++, i++)
enum { CHUNK = 32 * GROUP };

typedef enum { LINEAR, LOGARITHMIC, ASINH } Scale;

typedef struct {
    Scale scale;
    double low, high, centre, width;
    const unsigned char *seen; /* for each label, whether a run had it */
} Scaling;

typedef struct {
    int matern;
    double length, share, warp, slope;
    double least, most;             /* of the places and 0 */
    const double *places;           /* the warped runs, in length scales */
    const double *rising, *falling; /* exp(+-sqrt(5) place), for a Matern kernel within reach */
} Kernel;

typedef struct {
    size_t highest;
    const double *shifts, *norms;
    const unsigned char *degrees;
} Polynomial;

typedef struct {
    size_t units;
    const double *gains, *biases, *mixing, *offsets;
} Network;

typedef enum { KERNEL, POLYNOMIAL, TABLE, NETWORK } Kind;

typedef struct {
    Kind kind;
    size_t input;
    const void *part; /* one of the above, or a row of doubles for each label */
} Factor;

typedef struct {
    size_t component, terms, factor_total;
    const double *weights;
    const Factor *factors;
} Block;

/* centre + each component's sum times its row of the basis */
typedef struct {
    int logarithmic;
    size_t steps, components, block_total;
    const double *centre, *basis, *offsets;
    const Block *blocks;
} Function;

/* A ragged curve has ends, and may have its values at shares of the way between them. */
typedef struct {
    const Function *values, *start, *end;
    const double *shares;
} Formula;

static double lesser(double a, double b) { return a < b ? a : b; }

static double greater(double a, double b) { return a > b ? a : b; }

static double scaled(const Scaling *s, double code)
{
    if (s->scale == LOGARITHMIC) return log(code / s->low) / log(s->high / s->low);
    if (s->scale == ASINH) {
        const double low = asinh((s->low - s->centre) / s->width);
        const double high = asinh((s->high - s->centre) / s->width);
        return (asinh((code - s->centre) / s->width) - low) / (high - low);
    }
    return (code - s->low) / (s->high - s->low);
}

/* Taylor series of by * (exp(-s / 2) - 1), each continued by the rest of its terms. A call of the
   library's exp would keep a loop from vectorising. */
#define TWO_TERMS(odd, even, rest) (s * (by * (-1.0 / odd) + s * (by * (1.0 / even) + rest)))
#define LAST_TERM(odd) (s * (by * (-1.0 / odd)))
#define UP_TO_2(rest) TWO_TERMS(2, 8, rest)
#define UP_TO_4(rest) UP_TO_2(TWO_TERMS(48, 384, rest))
#define UP_TO_6(rest) UP_TO_4(TWO_TERMS(3840, 46080, rest))
#define UP_TO_8(rest) UP_TO_6(TWO_TERMS(645120, 10321920, rest))
#define UP_TO_11 UP_TO_8(TWO_TERMS(185794560, 3715891200.0, LAST_TERM(81749606400.0)))
#define TIMES_SERIES(series)                                                                       \
    EACH_TERM(i) {                                                                                 \
        const double by = share, s = (here - places[i]) * (here - places[i]);                      \
        terms[i] *= 1 + series;                                                                    \
    }

/* A series is used only where the first term that it omits is lost in rounding. */
static void times_gaussian(double *RESTRICT terms, size_t groups, const double *RESTRICT places,
                           double here, double share, double farthest)
{
    double reach = lesser(farthest * farthest / 2, 60);
    const double square = reach * reach, omitted = share * square * square / 5e-17;
    if (omitted < 24) {
        TIMES_SERIES(UP_TO_2(LAST_TERM(48)))
    } else if (omitted * square < 720) {
        TIMES_SERIES(UP_TO_4(LAST_TERM(3840)))
    } else if (omitted * square * square < 40320) {
        TIMES_SERIES(UP_TO_6(LAST_TERM(645120)))
    } else if (omitted * square * square * square < 3628800) {
        TIMES_SERIES(UP_TO_8(LAST_TERM(185794560)))
    } else if (reach < 0.2 || omitted * square * square * square * square < 479001600) {
        TIMES_SERIES(UP_TO_11)
    } else { /* halve the argument, then undo that by exp(2t) - 1 = e (2 + e) */
        double less_one[CHUNK], shrink = 1;
        int halvings = 0;
        for (; reach >= 0.2; reach /= 2, shrink /= 2) halvings++;
        EACH_TERM(i) less_one[i] = lesser((here - places[i]) * (here - places[i]), 120);
        EACH_TERM(i) {
            const double by = 1, s = shrink * less_one[i];
            less_one[i] = UP_TO_11;
        }
        for (; halvings > 1; halvings--) EACH_TERM(i) less_one[i] *= 2 + less_one[i];
        EACH_TERM(i) terms[i] *= 1 + share * less_one[i] * (2 + less_one[i]);
    }
}

/* exp(-|a - b|) is a product of exponentials of a and of b. */
static void times_matern(double *RESTRICT terms, size_t groups, const double *RESTRICT places,
                         const double *RESTRICT rising, const double *RESTRICT falling,
                         double here, double share)
{
    const double own = exp(sqrt(5.0) * here), back = 1 / (own * own);
    const double level = share * own, linear = sqrt(5.0) * level, square = 5.0 / 3 * level;
    EACH_TERM(i) {
        const double apart = fabs(here - places[i]);
        const double decay = lesser(falling[i], back * rising[i]);
        terms[i] *= 1 - share + (level + apart * (linear + apart * square)) * decay;
    }
}

/* Gives the logarithm of an amplitude, which all the terms share. */
static double times_kernel(double *terms, size_t first, size_t groups, const Kernel *k, double x)
{
    const double *places = k->places + first;
    const double offset = lesser(greater(x - 0.5, -WARP_REACH), WARP_REACH);
    double here = x - 0.5, farthest;
    if (k->warp != 0) {
        const double growth = expm1(k->warp * offset);
        here = growth / k->warp + (here - offset) * (growth + 1);
    }
    here /= k->length;
    farthest = greater(here - k->least, k->most - here);
    if (!k->matern) {
        times_gaussian(terms, groups, places, here, k->share, farthest);
    } else if (k->rising && farthest < MATERN_REACH) {
        times_matern(terms, groups, places, k->rising + first, k->falling + first, here, k->share);
    } else {
        EACH_TERM(i) {
            const double reach = sqrt(5.0) * fabs(here - places[i]);
            const double nearness = reach > 60 ? 0 : (1 + reach + reach * reach / 3) * exp(-reach);
            terms[i] *= 1 - k->share + k->share * nearness;
        }
    }
    return k->slope * offset;
}

static void times_polynomial(double *terms, size_t first, size_t groups, const Polynomial *p,
                             double x)
{
    double by_degree[HIGHEST_DEGREE + 2] = {0, 1};
    size_t k;
    for (k = 0; k < p->highest; k++) {
        by_degree[k + 2] = (x - p->shifts[k]) * by_degree[k + 1] - p->norms[k] * by_degree[k];
        by_degree[k + 2] /= p->norms[k + 1];
    }
    EACH_TERM(i) terms[i] *= by_degree[p->degrees[first + i] + 1];
}

static void times_network(double *terms, size_t first, size_t groups, size_t width,
                          const Network *n, double x)
{
    double values[CHUNK];
    size_t k;
    EACH_TERM(i) values[i] = n->offsets[first + i];
    for (k = 0; k < n->units; k++) {
        const double hidden = tanh((x - 0.5) * n->gains[k] + n->biases[k]);
        EACH_TERM(i) values[i] += hidden * n->mixing[k * width + first + i];
    }
    EACH_TERM(i) terms[i] *= values[i];
}

static double chunk_sum(const Block *block, size_t first, const double *x)
{
    const size_t left = block->terms - first;
    const size_t groups = (left < CHUNK ? left : (size_t)CHUNK) / GROUP;
    double terms[CHUNK], sums[GROUP] = {0}, total = 0, log_amplitude = 0;
    size_t k;
    EACH_TERM(i) terms[i] = block->weights[first + i];
    for (k = 0; k < block->factor_total; k++) {
        const Factor *f = &block->factors[k];
        const double at = x[f->input];
        if (f->kind == KERNEL) {
            log_amplitude += times_kernel(terms, first, groups, (const Kernel *)f->part, at);
        } else if (f->kind == POLYNOMIAL) {
            times_polynomial(terms, first, groups, (const Polynomial *)f->part, at);
        } else if (f->kind == NETWORK) {
            times_network(terms, first, groups, block->terms, (const Network *)f->part, at);
        } else {
            const double *row = (const double *)f->part + (size_t)at * block->terms + first;
            EACH_TERM(i) terms[i] *= row[i];
        }
    }
    EACH_TERM(i) sums[lane] += terms[i];
    for (k = 0; k < GROUP; k++) total += sums[k];
    return log_amplitude == 0 ? total : total * exp(log_amplitude);
}

static void find_scores(const Function *f, const double *x, double *scores)
{
    size_t k, first;
    for (k = 0; k < f->components; k++) scores[k] = f->offsets[k];
    for (k = 0; k < f->block_total; k++) {
        const Block *block = &f->blocks[k];
        for (first = 0; first < block->terms; first += CHUNK) {
            scores[block->component] += chunk_sum(block, first, x);
        }
    }
}

static double at_step(const Function *f, const double *scores, size_t step)
{
    double value = 0;
    size_t k;
    for (k = 0; k < f->components; k++) value += scores[k] * f->basis[k * f->steps + step];
    value += f->centre[step];
    return f->logarithmic ? exp(value) : value;
}

static double number(const Function *f, const double *x)
{
    double scores[MOST_COMPONENTS] = {0};
    find_scores(f, x, scores);
    return at_step(f, scores, 0);
}

static size_t nearest_step(const double *axis, size_t steps, double place)
{
    size_t step = 0;
    while (step + 1 < steps && (axis[step] + axis[step + 1]) / 2 < place) step++;
    return step;
}

/* A ragged curve is NaN beyond its ends. The step nearest an end is inside. */
static void write_curve(const Formula *f, const double *x, const double *scores,
                        const double *axis, size_t steps, double *values)
{
    const double start = number(f->start, x), end = number(f->end, x);
    const double span = greater(end - start, 1e-12 * (axis[steps - 1] - axis[0]));
    const size_t first = nearest_step(axis, steps, start);
    const size_t last = end > start ? nearest_step(axis, steps, end) : first;
    const double *shares = f->shares;
    size_t step, k = 1;
    for (step = 0; step < steps; step++) {
        if (step < first || step > last) {
            values[step] = NAN;
        } else if (shares) {
            const double top = shares[f->values->steps - 1];
            const double place = lesser(greater((axis[step] - start) / span, shares[0]), top);
            double before, part;
            while (shares[k] < place) k++;
            before = at_step(f->values, scores, k - 1);
            part = (place - shares[k - 1]) / (shares[k] - shares[k - 1]);
            values[step] = before + part * (at_step(f->values, scores, k) - before);
        } else {
            values[step] = at_step(f->values, scores, step);
        }
    }
}

static void write_values(const Formula *f, const double *x, const double *axis, size_t steps,
                         double *values)
{
    double scores[MOST_COMPONENTS] = {0};
    size_t step;
    find_scores(f->values, x, scores);
    if (f->start) {
        write_curve(f, x, scores, axis, steps, values);
    } else {
        for (step = 0; step < steps; step++) values[step] = at_step(f->values, scores, step);
    }
}
