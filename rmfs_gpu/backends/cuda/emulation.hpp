// CUDA's keywords for a C++ compiler. A block is one CPU thread, and a warp is one lane, so a
// loop over lanes becomes a plain loop that the compiler can vectorise.
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define LANES 1
#define AS_VECTOR _Pragma("GCC unroll 1")  // an unrolled loop would not be vectorised
#define PREFETCH __builtin_prefetch
#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)

struct Extent { unsigned x; };
constexpr Extent threadIdx{0}, blockDim{1};
static thread_local Extent blockIdx, gridDim;
static thread_local int* shared_words;

inline int* dynamic_shared() { return shared_words; }
inline void __syncthreads() { asm volatile("" ::: "memory"); }
inline void __syncwarp() {}
inline unsigned __ballot_sync(unsigned, bool vote) { return vote; }
template <class T> T __shfl_sync(unsigned, T value, int) { return value; }
template <class T> T __shfl_xor_sync(unsigned, T value, int) { return value; }

inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline int __ffs(unsigned x) { return __builtin_ffs(x); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }

template <class To, class From> To same_bits(From from) {
  To to;
  memcpy(&to, &from, sizeof to);
  return to;
}

inline unsigned __float_as_uint(float x) { return same_bits<unsigned>(x); }
inline float __uint_as_float(unsigned x) { return same_bits<float>(x); }

// These three are written out, since a call to the library would keep a loop from vectorising.
#define fminf(a, b) lesser(a, b)
inline float lesser(float a, float b) { return a < b ? a : b; }

inline int __popc(unsigned x) {
#if defined(__AVX512VPOPCNTDQ__) || defined(__aarch64__)
  return __builtin_popcount(x);
#else
  x -= x >> 1 & 0x55555555u;
  x = (x & 0x33333333u) + (x >> 2 & 0x33333333u);
  x = (x + (x >> 4)) & 0x0f0f0f0fu;
  x += x >> 8;
  return (x + (x >> 16)) & 0x3f;
#endif
}

// For a positive x: log m = 2 atanh((m - 1) / (m + 1)), with m within a factor of root two of 1.
inline float __logf(float x) {
  const int bits = same_bits<int>(x), exponent = (bits - 0x3f3504f3) >> 23;
  const float m = same_bits<float>(bits - exponent * (1 << 23));
  const float s = (m - 1.0f) / (m + 1.0f), square = s * s;
  return exponent * 0.69314718f + s * (2.0f + square * (0.66666667f + square * 0.4f));
}

template <class T> T atomicAdd(T* at, T value) {
  return __atomic_fetch_add(at, value, __ATOMIC_RELAXED);
}

template <class T> T atomicMax(T* at, T value) {
  T seen = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (seen < value &&
         !__atomic_compare_exchange_n(at, &seen, value, true, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {
  }
  return seen;
}

inline unsigned arrive(unsigned* arrivals) {
  return __atomic_fetch_add(arrivals, 1u, __ATOMIC_RELEASE);
}

// A long wait means that another block has lost its core, and spinning on might keep it out.
inline void await(const unsigned* arrivals, unsigned count) {
  constexpr int MOST_SPINS = 200000;
  const timespec nap{0, 20000};
  for (int spins = 0; __atomic_load_n(arrivals, __ATOMIC_ACQUIRE) < count; ++spins)
    if (spins >= MOST_SPINS) nanosleep(&nap, nullptr), spins = MOST_SPINS;
}

// Runs every block at once, the first on the caller's thread. False if threads or memory ran out.
template <class Launch>
bool run_grid(void (*kernel)(Launch), const Launch* launch, int blocks, size_t shared_bytes) {
  enum Signal { WAIT, GO, GIVE_UP };
  struct Block {
    void (*kernel)(Launch);
    const Launch* launch;
    unsigned index, count, *signal;
    int* shared;
    pthread_t thread;
  };
  const auto run_block = [](void* given) -> void* {
    const Block& block = *(Block*)given;
    await(block.signal, GO);  // a team that lacked a block would wait for it for ever
    if (__atomic_load_n(block.signal, __ATOMIC_ACQUIRE) != GO) return nullptr;
    blockIdx.x = block.index;
    gridDim.x = block.count;
    shared_words = block.shared;
    block.kernel(*block.launch);
    return nullptr;
  };
  const size_t apart = (shared_bytes / 128 + 1) * 128;
  char* shared = (char*)aligned_alloc(128, apart * blocks);
  Block* all = (Block*)calloc(blocks, sizeof(Block));
  unsigned signal = WAIT;
  int started = 0;
  for (; shared && all && started < blocks; ++started) {
    Block& block = all[started];
    int* own = (int*)(shared + started * apart);
    block = {kernel, launch, (unsigned)started, (unsigned)blocks, &signal, own, {}};
    if (started > 0 && pthread_create(&block.thread, nullptr, run_block, &block)) break;
  }
  __atomic_store_n(&signal, started == blocks ? GO : GIVE_UP, __ATOMIC_RELEASE);
  if (started > 0) run_block(all);
  for (int block = 1; block < started; ++block) pthread_join(all[block].thread, nullptr);
  free(all);
  free(shared);
  return started == blocks;
}
