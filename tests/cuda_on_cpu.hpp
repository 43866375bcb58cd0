// Runs a CUDA kernel's source on the CPU: a thread for each CUDA thread, one block after another.
// The program reads a launch from standard input, and writes its buffers back to standard output.
// It shows neither speed nor races between blocks.
#include <math.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include <utility>

#define __global__
#define __device__
#define __launch_bounds__(...)
#define __shared__ static

struct Extent { unsigned x; };
static thread_local Extent threadIdx;
static Extent blockIdx, blockDim, gridDim;
static pthread_barrier_t block_barrier, warp_barrier[32];
static int* shared_words;

inline int* dynamic_shared() { return shared_words; }
inline void __syncthreads() { pthread_barrier_wait(&block_barrier); }
inline void __syncwarp() { pthread_barrier_wait(&warp_barrier[threadIdx.x / 32]); }
inline int min(int a, int b) { return a < b ? a : b; }
inline int max(int a, int b) { return a > b ? a : b; }
inline unsigned __float_as_uint(float x) { return __builtin_bit_cast(unsigned, x); }
inline float __uint_as_float(unsigned x) { return __builtin_bit_cast(float, x); }
inline int atomicAdd(int* at, int value) { return __atomic_fetch_add(at, value, __ATOMIC_RELAXED); }

inline unsigned atomicMax(unsigned* at, unsigned value) {
  unsigned seen = __atomic_load_n(at, __ATOMIC_RELAXED);
  while (seen < value &&
         !__atomic_compare_exchange_n(at, &seen, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED)) {}
  return seen;
}

template <class T> T __shfl_xor_sync(unsigned, T value, int gap) {
  static T offered[1024];
  offered[threadIdx.x] = value;
  __syncwarp();
  value = offered[threadIdx.x ^ gap];
  __syncwarp();
  return value;
}

namespace shim {
struct Buffer { long long size; void* bytes; };
static Buffer buffers[64];
static void (*body)();

inline long long number() {
  long long value;
  if (fread(&value, sizeof value, 1, stdin) != 1) abort();
  return value;
}

template <class T> struct As { static T from(Buffer b) { return *(T*)b.bytes; } };
template <class T> struct As<T*> { static T* from(Buffer b) { return (T*)b.bytes; } };

template <class... A, size_t... K> void call(void (*kernel)(A...), std::index_sequence<K...>) {
  kernel(As<A>::from(buffers[K])...);
}

template <class... A> int run(void (*kernel)(A...)) {
  static void (*chosen)(A...) = kernel;
  body = [] { call(chosen, std::index_sequence_for<A...>{}); };
  gridDim.x = number(), blockDim.x = number();
  const long long shared_bytes = number();
  for (size_t k = 0; k < sizeof...(A); ++k) {  // each its exact size, so that overruns are seen
    buffers[k].size = number(), buffers[k].bytes = malloc(buffers[k].size);
    if (buffers[k].size && fread(buffers[k].bytes, buffers[k].size, 1, stdin) != 1) abort();
  }
  pthread_barrier_init(&block_barrier, nullptr, blockDim.x);
  for (auto& barrier : warp_barrier) pthread_barrier_init(&barrier, nullptr, 32);
  for (blockIdx.x = 0; blockIdx.x < gridDim.x; ++blockIdx.x) {
    shared_words = (int*)malloc(shared_bytes);
    for (long long k = 0; k < shared_bytes / 4; ++k) shared_words[k] = 0x7badbad0;  // never zeroed
    pthread_t threads[1024];
    auto start = [](void* index) -> void* { threadIdx.x = (size_t)index; body(); return nullptr; };
    for (size_t k = 0; k < blockDim.x; ++k) pthread_create(&threads[k], nullptr, start, (void*)k);
    for (size_t k = 0; k < blockDim.x; ++k) pthread_join(threads[k], nullptr);
    free(shared_words);
  }
  for (size_t k = 0; k < sizeof...(A); ++k) fwrite(buffers[k].bytes, 1, buffers[k].size, stdout);
  return 0;
}
}  // namespace shim
