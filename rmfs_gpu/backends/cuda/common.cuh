// What the kernels share. NVRTC has no standard headers, so none is included.
//
// A kernel is written for one individual: a struct `Arguments`, which the launcher reads and fills,
// and a function `run`. Each individual of a launch is a job, and a team of one or more blocks does
// it. A result must not depend on the size of the team, and arrays to be written start as garbage.
#pragma once

#ifndef LANES
#define LANES 32  // the CPU emulation has a warp of one lane
#define AS_VECTOR  // and vectorises the short loop after this mark
#define PREFETCH(address)  // and has no other warps to run while it waits for memory
#endif

constexpr int WARP = LANES;
[[maybe_unused]] constexpr int NONE = -1;
constexpr unsigned ALL_LANES = 0xffffffffu;
constexpr int MOST_WORDS = 72;  // of eight bytes, in a kernel's arguments
constexpr int AXES = 3;  // of a batch, such as its instances and their individuals
constexpr int ARRIVALS_APART = 32;  // so that each team's counter has a cache line to itself
// Items that a lane takes together: on a CPU, a vector of them.
[[maybe_unused]] constexpr int TILE = WARP == 1 ? 8 : 1;
[[maybe_unused]] constexpr float NEVER = -1e30f;  // the gain of a move that is not allowed

// Keeps a kernel's parameter from being copied for each thread. Cards before Volta lack it.
#if __CUDA_ARCH__ >= 700
#define IN_PLACE __grid_constant__
#else
#define IN_PLACE
#endif

#ifdef __CUDACC__
__device__ inline int* dynamic_shared() {
  extern __shared__ __align__(16) int words[];
  return words;
}

__device__ inline unsigned arrive(unsigned* arrivals) {
  __threadfence();
  return atomicAdd(arrivals, 1u);
}

__device__ inline void await(const unsigned* arrivals, unsigned count) {
  while (*(const volatile unsigned*)arrivals < count) {}
  __threadfence();
}
#endif

// The first job's arguments, and how far each pointer moves along each axis, the innermost first.
struct Launch {
  long long word[MOST_WORDS], step[AXES][MOST_WORDS];
  unsigned* arrivals;  // zeroed, if a team has several blocks
  int size[AXES], jobs, team_blocks, warp_words;
};

struct Range {
  int next, limit, step;
  __device__ Range begin() const { return *this; }
  __device__ Range end() const { return *this; }
  __device__ bool operator!=(const Range&) const { return next < limit; }
  __device__ int operator*() const { return next; }
  __device__ void operator++() { next += step; }
};

__device__ inline int lane() { return threadIdx.x % WARP; }

// Shares `count` items among the lanes of a warp.
__device__ inline Range lanes(int count) { return {lane(), count, WARP}; }

// `use(k, fetch(k))` for each of the `items`. A GPU issues in order, so a lane begins `AHEAD`
// fetches before it uses any, and their waits overlap. `fetch` must only load.
template <int AHEAD, class Fetch, class Use>
__device__ __forceinline__ void overlapped(Range items, Fetch fetch, Use use) {
  if constexpr (WARP == 1) {
    for (int k : items) use(k, fetch(k));
  } else {
    const int step = items.step, limit = items.limit;
#pragma unroll 1
    for (int first = items.next; first < limit; first += AHEAD * step) {
      decltype(fetch(0)) found[AHEAD];
#pragma unroll
      for (int k = 0; k < AHEAD; ++k)
        found[k] = fetch(first + k * step < limit ? first + k * step : first);
#pragma unroll
      for (int k = 0; k < AHEAD; ++k)
        if (first + k * step < limit) use(first + k * step, found[k]);
    }
  }
}

template <int COUNT>
struct Floats {
  float at[COUNT];
};

// By a warp.
template <int AHEAD = 8>
__device__ inline void add_row(float* __restrict__ sums, const float* __restrict__ row, int length,
                               float factor = 1.0f) {
  overlapped<AHEAD>(
      lanes(length), [&](int k) { return Floats<2>{sums[k], row[k]}; },
      [&](int k, Floats<2> both) { sums[k] = both.at[0] + factor * both.at[1]; });
}

struct Team {
  int block, blocks;
  unsigned* arrivals;
  int* workspace;  // this warp's own shared memory

  // These share `count` items among the team's threads, or its warps. A block's lie together.
  __device__ Range threads(int count) const { return share(count, threadIdx.x, blockDim.x); }
  __device__ Range warps(int count) const {
    return share(count, threadIdx.x / WARP, blockDim.x / WARP);
  }
  __device__ int warp() const { return (block * blockDim.x + threadIdx.x) / WARP; }
  __device__ int warp_count() const { return blocks * blockDim.x / WARP; }
  __device__ bool in_first_warp() const { return block == 0 && threadIdx.x < WARP; }
  __device__ bool is_first_thread() const { return block == 0 && threadIdx.x == 0; }

  // A barrier for the whole team. The launcher sees to it that all of its blocks are running.
  __device__ void sync() const {
    __syncthreads();
    if (blocks == 1) return;
    if (threadIdx.x == 0) await(arrivals, (arrive(arrivals) / blocks + 1) * blocks);
    __syncthreads();
  }

  __device__ Range share(int count, int own, int workers) const {
    const int each = (count + blocks - 1) / blocks;
    return {block * each + own, min((block + 1) * each, count), workers};
  }
};

// Arguments are kept in shared memory, since so many pointers would not fit in registers.
template <class Arguments>
__device__ __forceinline__ void run_jobs(const Launch& launch) {
  static_assert(sizeof(Arguments) <= 8 * MOST_WORDS, "too many arguments");
  const int blocks = launch.team_blocks, teams = gridDim.x / blocks, own = blockIdx.x / blocks;
  int* shared = dynamic_shared();
  const Team team{(int)blockIdx.x % blocks, blocks, launch.arrivals + own * ARRIVALS_APART,
                  shared + 2 * MOST_WORDS + threadIdx.x / WARP * launch.warp_words};
  for (int job = own; job < launch.jobs; job += teams) {
    for (int k = threadIdx.x; k < MOST_WORDS; k += blockDim.x) {
      long long word = launch.word[k];
      for (int axis = 0, rest = job; axis < AXES; rest /= launch.size[axis++])
        word += rest % launch.size[axis] * launch.step[axis][k];
      ((long long*)shared)[k] = word;
    }
    __syncthreads();  // the arguments are loaded
    run(team, *(const Arguments*)shared);
    __syncthreads();  // and no longer needed
  }
}

// Two blocks on a processor leave a thread 128 registers, within which no kernel spills.
#define KERNEL(name)                                                                        \
  extern "C" __global__ void __launch_bounds__(256, 2) name(const IN_PLACE Launch launch) { \
    run_jobs<Arguments>(launch);                                                            \
  }

// Every lane gets the sum. The order of additions is fixed, so results repeat exactly.
template <class Number>
__device__ inline Number warp_sum(Number value) {
  for (int gap = WARP / 2; gap > 0; gap /= 2) value += __shfl_xor_sync(ALL_LANES, value, gap);
  return value;
}

template <class Number>
__device__ inline Number warp_max(Number value) {
  for (int gap = WARP / 2; gap > 0; gap /= 2) {
    const Number rival = __shfl_xor_sync(ALL_LANES, value, gap);
    value = rival > value ? rival : value;
  }
  return value;
}

// For a counter that no other warp touches, which on a CPU takes no atomic. Returns what it held.
__device__ inline int add_in_warp(int* counter, int change) {
  if (WARP > 1) return atomicAdd(counter, change);
  return (*counter += change) - change;
}

// The best of several offers, the first on a tie.
struct Best {
  float score;
  int index;

  __device__ void offer(float rival, int its_index) {
    if (rival > score || (rival == score && its_index < index)) *this = {rival, its_index};
  }

  // Every lane gets the warp's best.
  __device__ void share() {
    for (int gap = WARP / 2; gap > 0; gap /= 2) {
      const float rival = __shfl_xor_sync(ALL_LANES, score, gap);
      offer(rival, __shfl_xor_sync(ALL_LANES, index, gap));
    }
  }
};

// A bid for `atomicMax`. A later round beats any earlier one, so old bids need no clearing.
using Ticket = unsigned long long;

__device__ inline Ticket ticket(int round, unsigned priority, int bidder) {
  return (Ticket)round << 48 | (Ticket)(priority >> 8) << 24 | (Ticket)bidder;
}

__device__ inline int bidder_of(Ticket winner) { return (int)(winner & 0xffffff); }

// The counter hash of search/prng.py.
__device__ inline unsigned mix(unsigned h) {
  h = (h ^ (h >> 16)) * 0x85EBCA6Bu;
  h = (h ^ (h >> 13)) * 0xC2B2AE35u;
  return h ^ (h >> 16);
}

__device__ inline unsigned fold(unsigned key, unsigned counter) {
  return mix(mix(counter + key) ^ key);
}

// The draws of one key. Hashing once is enough where the key is itself a hash.
__device__ inline unsigned draw(unsigned key, unsigned counter) {
  return mix(key + counter * 0x9E3779B9u);
}

__device__ inline float uniform(unsigned bits) {
  return (float)(int)(bits >> 8 | 1) / 16777216.0f;
}

// A swap passes Metropolis's test if its gain, plus the temperature times this, is above 0.
__device__ inline float exponential(unsigned bits) { return -__logf(uniform(bits)); }

__device__ inline int below(unsigned bits, int limit) { return (int)__umulhi(bits, limit); }

struct Random {
  unsigned key, drawn;

  __device__ unsigned bits() { return draw(key, ++drawn); }
  __device__ int under(int limit) { return below(bits(), limit); }
  __device__ int within(int reach) { return under(2 * reach + 1) - reach; }
};
