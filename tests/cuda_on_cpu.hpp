// Runs a CUDA kernel's source on the CPU for the sanitizers: a thread for each CUDA thread, warps of
// 32, and all blocks at once. It reads a launch from standard input, and writes its buffers back.
#include <limits.h>
#include <linux/futex.h>
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(...)
#define __logf logf

struct Extent { unsigned x; };
static thread_local Extent threadIdx, blockIdx;
static Extent blockDim, gridDim;

namespace shim {
struct Warp {
  pthread_barrier_t barrier;
  unsigned arrived, round, offered[2][32];
};
struct Block {
  pthread_barrier_t barrier;
  Warp warps[8];
  int* shared;
};
static Block blocks[8];

// Every lane offers a word and sees all. A shuffle does not order memory on a GPU, so this waits
// by means that ThreadSanitizer does not take for synchronisation.
inline const unsigned* meet(unsigned word) {
  Warp& warp = blocks[blockIdx.x].warps[threadIdx.x / 32];
  const unsigned round = __atomic_load_n(&warp.round, __ATOMIC_RELAXED);
  __atomic_store_n(&warp.offered[round % 2][threadIdx.x % 32], word, __ATOMIC_RELAXED);
  __sync_synchronize();
  if (__atomic_add_fetch(&warp.arrived, 1, __ATOMIC_RELAXED) % 32 == 0) {
    __atomic_store_n(&warp.round, round + 1, __ATOMIC_RELAXED);
    syscall(SYS_futex, &warp.round, FUTEX_WAKE_PRIVATE, INT_MAX, 0, 0, 0);
  }
  while (__atomic_load_n(&warp.round, __ATOMIC_RELAXED) == round)
    syscall(SYS_futex, &warp.round, FUTEX_WAIT_PRIVATE, round, 0, 0, 0);
  __sync_synchronize();
  return warp.offered[round % 2];
}
}  // namespace shim

inline int* dynamic_shared() { return shim::blocks[blockIdx.x].shared; }
inline void __syncthreads() { pthread_barrier_wait(&shim::blocks[blockIdx.x].barrier); }
inline void __syncwarp() {
  pthread_barrier_wait(&shim::blocks[blockIdx.x].warps[threadIdx.x / 32].barrier);
}

template <class T> T __shfl_sync(unsigned, T value, int lane) {
  const unsigned* offered = shim::meet(__builtin_bit_cast(unsigned, value));
  return __builtin_bit_cast(T, __atomic_load_n(offered + lane, __ATOMIC_RELAXED));
}

template <class T> T __shfl_xor_sync(unsigned mask, T value, int gap) {
  return __shfl_sync(mask, value, threadIdx.x % 32 ^ gap);
}

inline unsigned __ballot_sync(unsigned, bool vote) {
  const unsigned* offered = shim::meet(vote);
  unsigned votes = 0;
  for (int lane = 0; lane < 32; ++lane) votes |= __atomic_load_n(offered + lane, __ATOMIC_RELAXED) << lane;
  return votes;
}

inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline int __popc(unsigned x) { return __builtin_popcount(x); }
inline int __ffs(unsigned x) { return __builtin_ffs(x); }
inline unsigned __umulhi(unsigned a, unsigned b) { return (unsigned long long)a * b >> 32; }
inline unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
inline float __uint_as_float(unsigned x) { return __builtin_bit_cast(float, x); }
inline int atomicAdd(int* at, int value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }

template <class T> T atomicMax(T* at, T value) {
  T seen = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (seen < value &&
         !__atomic_compare_exchange_n(at, &seen, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
  return seen;
}

inline unsigned arrive(unsigned* arrivals) { return __atomic_fetch_add(arrivals, 1, __ATOMIC_RELEASE); }
inline void await(const unsigned* arrivals, unsigned count) {
  while (__atomic_load_n(arrivals, __ATOMIC_ACQUIRE) < count) usleep(50);
}

namespace shim {
inline void read(void* into, size_t size) {
  if (size && fread(into, size, 1, stdin) != 1) abort();
}

inline long long number() {
  long long value;
  read(&value, sizeof value);
  return value;
}

template <class Launch> int run(void (*kernel)(Launch)) {
  static void (*chosen)(Launch) = kernel;
  static Launch launch;
  gridDim.x = number();
  blockDim.x = number();
  const long long shared_bytes = number(), count = number();
  read(&launch, sizeof launch);
  launch.arrivals = (unsigned*)calloc(gridDim.x, 128);
  struct { long long word, size; } buffers[64];
  for (int k = 0; k < count; ++k) {  // each its exact size, so that overruns are seen
    read(buffers + k, sizeof *buffers);
    launch.word[buffers[k].word] = (long long)malloc(buffers[k].size);
    read((void*)launch.word[buffers[k].word], buffers[k].size);
  }
  for (unsigned k = 0; k < gridDim.x; ++k) {
    pthread_barrier_init(&blocks[k].barrier, nullptr, blockDim.x);
    for (Warp& warp : blocks[k].warps) pthread_barrier_init(&warp.barrier, nullptr, 32);
    blocks[k].shared = (int*)malloc(shared_bytes);
    for (long long word = 0; word < shared_bytes / 4; ++word) blocks[k].shared[word] = 0x7badbad0;
  }
  auto start = [](void* index) -> void* {
    blockIdx.x = (size_t)index / blockDim.x;
    threadIdx.x = (size_t)index % blockDim.x;
    chosen(launch);
    return nullptr;
  };
  pthread_attr_t small;
  pthread_attr_init(&small);
  pthread_attr_setstacksize(&small, 1 << 18);
  pthread_t threads[2048];
  const size_t all = gridDim.x * blockDim.x;
  for (size_t k = 0; k < all; ++k) pthread_create(&threads[k], &small, start, (void*)k);
  for (size_t k = 0; k < all; ++k) pthread_join(threads[k], nullptr);
  for (int k = 0; k < count; ++k) fwrite((void*)launch.word[buffers[k].word], 1, buffers[k].size, stdout);
  return 0;
}
}  // namespace shim
