// The local search of `covering.py`, with row weights after Gao, Yao, Weise and Li (2015).
#include <vector>

struct Given {
  Int skus, pods, effort, enough;
  const Int *first_holder, *holder, *holder_units;  // [skus + 1]; and for each of its pods
  const Int *first_held, *held, *held_units;  // [pods + 1]; and for each of its SKUs
  const Int* demand;  // [skus]
  Int* chosen;  // [pods] a cover, which is replaced by each smaller one
};

struct Search : Given {
  static constexpr Int WHOLE = 16;  // what a SKU counts for if all of its demand is short
  // `score` is what adding a pod would gain, or if it is in, minus what dropping it would lose.
  std::vector<Int> score, covered, weight, changed, in, short_skus, short_at;
  std::vector<char> is_in, may_add;
  Int step = 0, spent = 0;
  unsigned long long state = 1;

  explicit Search(const Given& given)
      : Given(given), score(pods), covered(skus), weight(skus, 1), changed(pods), short_at(skus),
        is_in(pods), may_add(pods, true) {
    for (Int sku = 0; sku < skus; ++sku) {
      short_at[sku] = sku;
      short_skus.push_back(sku);
      count(sku, 1);
    }
    for (Int pod = 0; pod < pods; ++pod)
      if (chosen[pod]) flip(pod);
  }

  Int shortfall(Int sku, Int units) const {
    const Int lacking = demand[sku] - units;
    if (lacking <= 0) return 0;
    return lacking == demand[sku] ? WHOLE : WHOLE / 2 + WHOLE / 2 * lacking / demand[sku];
  }

  // Adds the SKU's part in the scores of its pods so many times.
  void count(Int sku, Int times, bool has_changed = false) {
    const Int now = shortfall(sku, covered[sku]);
    for (Int k = first_holder[sku]; k < first_holder[sku + 1]; ++k) {
      const Int units = is_in[holder[k]] ? -holder_units[k] : holder_units[k];
      score[holder[k]] += times * (now - shortfall(sku, covered[sku] + units));
      may_add[holder[k]] |= has_changed;
    }
    spent += first_holder[sku + 1] - first_holder[sku];
  }

  void flip(Int pod) {
    for (Int k = first_held[pod]; k < first_held[pod + 1]; ++k) count(held[k], -weight[held[k]]);
    is_in[pod] = !is_in[pod];
    for (Int k = first_held[pod]; k < first_held[pod + 1]; ++k) {
      const Int sku = held[k];
      const bool was_short = covered[sku] < demand[sku];
      covered[sku] += is_in[pod] ? held_units[k] : -held_units[k];
      count(sku, weight[sku], true);
      if (was_short == (covered[sku] < demand[sku])) continue;
      if (was_short) {
        const Int last = short_skus.back();
        short_skus[short_at[sku]] = last;
        short_at[last] = short_at[sku];
        short_skus.pop_back();
      } else {
        short_at[sku] = short_skus.size();
        short_skus.push_back(sku);
      }
    }
    if (is_in[pod]) in.push_back(pod);
    may_add[pod] = false;  // until something changes for one of its SKUs
    changed[pod] = ++step;
  }

  bool beats(Int pod, Int best) const {
    return best < 0 || score[pod] > score[best] ||
           (score[pod] == score[best] && changed[pod] < changed[best]);
  }

  // The one that loses least, but not the last that was added, unless it is alone.
  void drop(Int kept) {
    size_t at = 0;
    for (size_t k = 1; k < in.size(); ++k)
      if (in[k] != kept && (in[at] == kept || beats(in[k], in[at]))) at = k;
    const Int pod = in[at];
    in[at] = in.back();
    in.pop_back();
    spent += in.size() / 2;
    flip(pod);
  }

  // The best for a random SKU that is short.
  Int add() {
    state = state * 6364136223846793005ULL + 1442695040888963407ULL;
    const Int sku = short_skus[(state >> 33) % short_skus.size()];
    Int best = -1, any = -1;
    for (Int k = first_holder[sku]; k < first_holder[sku + 1]; ++k) {
      if (is_in[holder[k]]) continue;
      any = holder[k];
      if (may_add[any] && beats(any, best)) best = any;
    }
    flip(best = best < 0 ? any : best);
    return best;
  }

  void run() {
    for (Int last = -1; spent < effort; ++spent) {
      while (short_skus.empty()) {
        for (Int pod = 0; pod < pods; ++pod) chosen[pod] = is_in[pod];
        if ((Int)in.size() <= enough) return;
        drop(-1);
      }
      drop(last);
      last = add();
      for (const Int sku : short_skus) {
        ++weight[sku];
        count(sku, 1);
      }
    }
  }
};

// `enough` must be 1 at least.
extern "C" Int improve_cover(const Given* given) {
  Search(*given).run();
  return 0;
}
