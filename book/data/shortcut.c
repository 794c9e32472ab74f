/* The updates of two runs on side 512 without feedback, quick where plants are few.

   It spends the same random bits as demonoise/lattice/_kernel.py, with the same result, but
   passes over the updates of empty sites. shortcut.py is its only caller.

   A site holds its level: at how many of the 64 descending values of p it has a plant. A vector
   holds 16 updates, 8 of each run. No gather instruction is used: a security patch makes them
   slow on many processors. */

#ifndef __AVX512BW__
#error "This processor has no AVX-512."
#endif

#include <immintrin.h>
#include <stdint.h>
#include <string.h>

enum { SIDE = 512, AREA = SIDE * SIDE, TAG = 19, SITE = (1 << TAG) - 1 };
enum { BATCH = 512, ROOM = BATCH + 16 };
enum { LOOKS = 5 }; /* About so many of 16 updates are listed. */

typedef uint64_t Longs __attribute__((vector_size(64), aligned(1), may_alias));
typedef uint32_t Words __attribute__((vector_size(64), aligned(1), may_alias));
typedef int32_t Signed __attribute__((vector_size(64)));
typedef uint32_t List[ROOM] __attribute__((aligned(64)));

#define INLINE static inline __attribute__((always_inline))
#define AT(address) (*(Words *)(address))
#define V(x) ((__m512i)(x))
#define ALL(x) _mm512_set1_epi32(x)

typedef struct { Longs a, b, c, counter; } Generators;

/* Each update has two draws. Those that may matter are listed, by their focal site, counted
   through both runs, and in the bits above that by their place in the batch. */
typedef struct { List first, second, listed; long count; } Batch;

/* A bit for each tile of 16 x 16 sites that may hold a plant. */
typedef struct { uint32_t rows[2][32]; } Tiles;

typedef struct {
    List tags, places, found, chosen, born;
    List first, second, focal, near, level, spared, focal_was, near_was, seeds;
    Tiles tiles, listed_by;
    uint32_t p[64], reach[16], d[16]; /* as limits on 32 random bits */
    uint8_t *sites, *lower;
    int stale; /* whether `tiles` may differ from `listed_by` */
} Work;

INLINE Words draw(Generators *g) {
    Longs bits = g->a + g->b + g->counter;
    g->a = g->b ^ (g->b >> 11);
    g->b = g->c + (g->c << 3);
    g->c = (Longs)_mm512_rol_epi64(V(g->c), 24) + bits;
    g->counter += 1;
    return (Words)bits;
}

/* The bits of `a` that are in `mask`, and the others of `b`. */
INLINE Words blend(uint32_t mask, Words a, Words b) {
    return (Words)_mm512_ternarylogic_epi32(V(a), V(b), ALL(mask), 0xE4);
}

INLINE Words site(Words x, Words y, Words above) {
    return blend(AREA - 1, blend(SIDE - 1, x, y * SIDE), above);
}

INLINE long append(uint32_t *list, long count, __mmask16 which, Words values) {
    AT(list + count) = (Words)_mm512_mask_compress_epi32(V(values), which, V(values));
    return count + __builtin_popcountl(_cvtmask16_u32(which));
}

INLINE Words lesser(Words a, Words b) { return (Words)_mm512_min_epu32(V(a), V(b)); }

INLINE __mmask16 within(long count) { return _bzhi_u32(-1, count < 16 ? count : 16); }

/* List those of 16 updates that lie in a marked tile and can change something. */
INLINE long list(const Work *w, Batch *b, long count, int k, Words first, Words second) {
    __mmask16 acts = _kor_mask16(_mm512_cmplt_epu32_mask(V(first), V(AT(w->reach))),
                                 _mm512_cmplt_epu32_mask(V(second), V(AT(w->d))));
    const uint32_t *one = w->listed_by.rows[0], *two = w->listed_by.rows[1];
    __m512i row = V(second >> 4);
    row = _mm512_mask2_permutex2var_epi32(V(AT(one)), row, 0x00FF, V(AT(one + 16)));
    row = _mm512_mask2_permutex2var_epi32(V(AT(two)), row, 0xFF00, V(AT(two + 16)));
    acts = _mm512_mask_test_epi32_mask(acts, _mm512_rorv_epi32(row, V(first >> 4)), ALL(1));
    return append(b->listed, count, acts, site(first, second, AT(w->tags + k)));
}

/* List a batch anew, by the tiles as they are now. */
INLINE void relist(Work *restrict w, Batch *restrict b) {
    long count = 0;
    w->listed_by = w->tiles;
    for (int k = 0; k < BATCH; k += 16)
        count = list(w, b, count, k, AT(b->first + k), AT(b->second + k));
    b->count = count;
    w->stale = 0;
}

/* Draw and list the next batch. Meanwhile, look up the first of this batch's `places`. */
INLINE void draw_ahead(Work *restrict w, Batch *restrict next, Generators *generators) {
    Generators g = *generators;
    const uint8_t *sites = w->sites;
    long count = 0;
#pragma GCC unroll 2
    for (long k = 0, look = 0; k < BATCH; k += 16, look += LOOKS) {
        Words first = AT(next->first + k) = draw(&g), second = AT(next->second + k) = draw(&g);
        count = list(w, next, count, k, first, second);
#pragma GCC unroll 16
        for (int j = 0; j < LOOKS; j++) (w->found + look)[j] = sites[(w->places + look)[j]];
    }
    *generators = g;
    next->count = count;
}

/* Choose the listed updates whose focal site has a plant as the batch begins. */
INLINE long choose(Work *w, const Batch *b) {
    const uint8_t *sites = w->sites;
    long listed = b->count, count = 0;
    for (long k = LOOKS * BATCH / 16; k < listed; k += 16)
#pragma GCC unroll 16
        for (int j = 0; j < 16; j++) (w->found + k)[j] = sites[(w->places + k)[j]];
    for (long k = 0; k < listed; k += 16) {
        __m512i levels = V(AT(w->found + k));
        __mmask16 alive = _mm512_mask_test_epi32_mask(within(listed - k), levels, levels);
        count = append(w->chosen, count, alive, AT(b->listed + k));
    }
    return count;
}

/* For how many values of p are these draws births? A search by halves. */
INLINE Words fertility(const Work *w, Words draws) {
    Words level = {0};
#pragma GCC unroll 6
    for (int half = 32; half; half /= 2) {
        __m512i at = V(level + (half - 1));
        __m512i limit = _mm512_mask_blend_epi32(
            _mm512_test_epi32_mask(at, ALL(32)),
            _mm512_permutex2var_epi32(V(AT(w->p)), at, V(AT(w->p + 16))),
            _mm512_permutex2var_epi32(V(AT(w->p + 32)), at, V(AT(w->p + 48))));
        level += (Words)(draws < (Words)limit) & half;
    }
    return (level - (Words)(draws < w->p[63])) & (Words)(draws < AT(w->reach));
}

/* Work out what each update of `entries` does. */
INLINE void decode(Work *w, const Batch *b, const uint32_t *entries, long count) {
    for (long k = 0; k < count; k += 8)
#pragma GCC unroll 8
        for (int j = 0; j < 8; j++) {
            uint32_t place = (entries + k)[j] >> TAG;
            (w->first + k)[j] = b->first[place];
            (w->second + k)[j] = b->second[place];
        }
    for (long k = 0; k < count; k += 16) {
        Words first = AT(w->first + k), second = AT(w->second + k), run = AT(entries + k) & AREA;
        Words sign = (Words)((Signed)(first << 21) >> 31) | 1;
        Words dy = sign & (Words)((Signed)(second << 21) >> 31);
        AT(w->focal + k) = site(first, second, run);
        AT(w->near + k) = site(first + sign - dy, second + dy, run);
        AT(w->level + k) = fertility(w, first);
        AT(w->spared + k) = (Words)(second >= AT(w->d));
    }
}

/* Make the decoded updates in order, and note what they overwrite. */
INLINE void apply(Work *w, uint8_t *sites, long count) {
    for (long k = 0; k < count; k++) {
        uint32_t i = w->focal[k], j = w->near[k];
        int focal = w->focal_was[k] = sites[i], near = w->near_was[k] = sites[j];
        int level = w->level[k], seeds = w->seeds[k] = focal < level ? focal : level;
        sites[j] = near > seeds ? near : seeds;
        sites[i] = focal & w->spared[k];
    }
}

/* Mark the tiles of new plants. Return whether the batch has an update of any such plant, which
   may wrongly have been passed over. */
INLINE int overlooked(Work *w, const Batch *b, long applied) {
    long listed = b->count, count = 0;
    for (long k = 0; k < applied; k += 16) {
        __m512i seeds = V(AT(w->seeds + k)), was = V(AT(w->near_was + k));
        __mmask16 sown = _mm512_mask_test_epi32_mask(within(applied - k), seeds, seeds);
        __mmask16 born = _mm512_mask_testn_epi32_mask(sown, was, was);
        count = append(w->born, count, born, AT(w->near + k));
    }
    Words least = (Words)ALL(-1); /* becomes 0 in some lane if a new plant equals a place */
    for (long n = 0; n < count; n++) {
        uint32_t born = w->born[n], row = born / SIDE / 16, bit = 1u << (born / 16 % 32);
        if (w->listed_by.rows[row / 32][row % 32] & bit) {
            for (long k = 0; k < listed; k += 64)
#pragma GCC unroll 4
                for (int j = 0; j < 64; j += 16)
                    least = lesser(least, born ^ AT(w->places + k + j));
        } else {
            w->tiles.rows[row / 32][row % 32] |= bit;
            w->stale = 1;
            for (int k = 0; k < BATCH; k += 16) {
                Words places = site(AT(b->first + k), AT(b->second + k), AT(w->tags + k) & AREA);
                least = lesser(least, born ^ places);
            }
        }
    }
    return _mm512_testn_epi32_mask(V(least), V(least));
}

/* Make the updates of `b`, and draw those of `next`. */
INLINE void update(Work *w, Batch *b, Batch *next, Generators *generators) {
    if (w->stale) relist(w, b);
    for (long k = 0; k < b->count; k += 16) AT(w->places + k) = AT(b->listed + k) & SITE;
    draw_ahead(w, next, generators);
    long count = choose(w, b);
    decode(w, b, w->chosen, count);
    apply(w, w->sites, count);
    if (__builtin_expect(overlooked(w, b, count), 0)) {
        while (count--) { /* Undo the batch, and make every one of its updates. */
            w->sites[w->focal[count]] = w->focal_was[count];
            w->sites[w->near[count]] = w->near_was[count];
        }
        count = BATCH;
        decode(w, b, w->tags, count);
        apply(w, w->sites, count);
        overlooked(w, b, count);
    }
    if (w->lower) apply(w, w->lower, count);
}

/* Mark just the tiles that hold a plant, and find each run's highest level. */
static void survey(Work *w, uint8_t *highest) {
    for (int run = 0; run < 2; run++) {
        __m512i top = ALL(0);
        for (int row = 0; row < 32; row++) {
            const uint8_t *start = w->sites + run * AREA + row * 16 * SIDE;
            uint32_t bits = 0;
            for (int x = 0; x < SIDE; x += 64) {
                __m512i most = ALL(0);
#pragma GCC unroll 16
                for (int y = 0; y < 16; y++)
                    most = _mm512_max_epu8(most, V(AT(start + y * SIDE + x)));
                top = _mm512_max_epu8(top, most);
                uint32_t halves = _mm512_test_epi64_mask(most, most);
                bits |= _pext_u32(halves | halves >> 1, 0x55) << x / 16;
            }
            w->tiles.rows[run][row] = bits;
        }
        uint8_t levels[64];
        AT(levels) = (Words)top;
        highest[run] = 0;
        for (int k = 0; k < 64; k++)
            if (levels[k] > highest[run]) highest[run] = levels[k];
    }
    w->stale = 1;
}

/* Make `steps` steps, in which no p exceeds p[cap], and note the highest levels after each.

   `lower` is NULL, or lattices that nowhere exceed `sites`. They get the same updates, since one
   that is idle in `sites` is idle there too. */
void advance(uint8_t *sites, uint8_t *lower, Generators *generators, const uint32_t *p, int cap,
             uint32_t d, int steps, uint8_t *highest) {
    enum { BATCHES = 2 * AREA / BATCH };
    Work w = {.sites = sites, .lower = lower};
    memcpy(w.p, p, sizeof w.p);
    AT(w.reach) = (Words)ALL(p[cap]);
    AT(w.d) = (Words)ALL(d);
    for (int k = 0; k < BATCH; k++) w.tags[k] = k << TAG | (k & 8 ? AREA : 0);
    Batch batches[2] = {0};
    Generators ahead = *generators;
    draw_ahead(&w, batches, &ahead);
    survey(&w, highest);
    for (int step = 0; step < steps; step++) {
        for (int k = 0; k < BATCHES; k++) {
            if (k == BATCHES - 1) *generators = ahead; /* as they are after this step */
            update(&w, batches + k % 2, batches + 1 - k % 2, &ahead);
        }
        survey(&w, highest + 2 * step);
    }
}
