// What the annealers in C++ share: their input, random numbers and entry points.
#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

using Ints = std::vector<int>;
using Reals = std::vector<float>;

// Arrays one after another, each after its length.
struct Input {
  const double* next;

  template <class Array>
  Array take() {
    const double* first = next + 1;
    next = first + (int)*next;
    return Array(first, next);
  }
  double number() { return take<std::vector<double>>()[0]; }
};

inline std::vector<Ints> members_by(const Ints& key, int count) {
  std::vector<Ints> members(count);
  for (int k = 0; k < (int)key.size(); ++k) members[key[k]].push_back(k);
  return members;
}

struct Base {
  uint64_t state = 0;
  double least = 1e30;  // the cost of `best`
  Ints best;

  uint32_t bits() { return (state = state * 6364136223846793005u + 1442695040888963407u) >> 32; }
  int below(int count) { return (uint64_t)bits() * count >> 32; }
  int any(const Ints& items) { return items[below(items.size())]; }
  int early(int count) { return unit() * unit() * count; }
  float unit() { return (bits() >> 8) * 0x1p-24f; }
  float bearable(float temperature) { return -temperature * std::log(unit() + 1e-9f); }
};

#define ENTRY_POINTS                                                                            \
  extern "C" {                                                                                  \
  Annealer* create(const double* given) { return new Annealer(Input{given}); }                  \
  void destroy(Annealer* one) { delete one; }                                                   \
  double best_cost(Annealer* one) { return one->least; }                                        \
  int64_t best_size(Annealer* one) { return one->best.size(); }                                 \
  void copy_best(Annealer* one, int* to) { std::copy(one->best.begin(), one->best.end(), to); } \
  double run(Annealer* one, uint64_t* rng, double temperature, int64_t count) {                 \
    one->state = *rng;                                                                          \
    const double change = one->run(temperature, count);                                         \
    *rng = one->state;                                                                          \
    return change;                                                                              \
  }                                                                                             \
  }
