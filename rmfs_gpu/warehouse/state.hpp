// The shelves and the put walls of `state.py`, which states their rules. `compiled_state.py` fills
// in the structs, whose fields are all 8 bytes wide.
#include <stdlib.h>

using Int = long long;

// Zeros. The standard library's containers would triple the time to compile a replay.
struct Array {
  Int* items;
  explicit Array(Int count) : items((Int*)calloc(count + 1, sizeof(Int))) {
    if (!items) abort();
  }
  Array(const Array&) = delete;
  ~Array() { free(items); }
  Int& operator[](Int at) const { return items[at]; }
};

struct Orders {
  Int count;
  const Int *start, *sku, *order;  // [orders + 1]; [lines]; [lines]
  Int* lacks;  // [lines] units
  Int* next_line;  // [lines] that waits for the same SKU at the same wall, plus 1
  Int* left;  // [orders] lines that lack some
};

// A best seller may be in thousands of pods, and in most orders. So the few most common SKUs can be
// followed by mix, which is a set of them as bits. That needs endless stock and no pod away.
struct Shelves {
  Int pods, skus, mixes;
  const Int *pod_start, *slot_sku;  // [pods + 1]; [slots], of those with a SKU
  Int* units;  // [slots], or null if they never run out
  const Int* holder_start;  // [skus]
  Int *holder_end, *holders;  // the pods with units of each SKU
  Int* away;  // [pods]
  const Int *common_bit, *pod_mix, *first_with_mix;  // [skus]; [pods]; [mixes]

  bool has_units(Int slot) const { return !units || units[slot] > 0; }

  bool holds(Int pod, Int sku) const {
    for (Int slot = pod_start[pod]; slot < pod_start[pod + 1]; ++slot)
      if (slot_sku[slot] == sku && has_units(slot)) return true;
    return false;
  }
};

struct Wall {
  const Orders orders;
  const Shelves shelves;
  Array offer, mix_offer;  // uncovered lines: of rarer SKUs by pod, and of common ones by mix
  Array wanted, cover;  // for each SKU, its open lines, and the called slots with units of it
  Array first, last;  // of its open lines, plus 1

  Wall(const Orders& all, const Shelves& stock)
      : orders(all), shelves(stock), offer(stock.pods), mix_offer(stock.mixes), wanted(stock.skus),
        cover(stock.skus), first(stock.skus), last(stock.skus) {}

  void change_offers(Int sku, Int lines) const {
    if (!lines) return;
    if (const Int bit = shelves.common_bit[sku]) {
      for (Int mix = bit; mix < shelves.mixes; mix = (mix + 1) | bit) mix_offer[mix] += lines;
      return;
    }
    const Int* __restrict__ end = shelves.holders + shelves.holder_end[sku];
    for (const Int* pod = shelves.holders + shelves.holder_start[sku]; pod < end; ++pod)
      offer[*pod] += lines;
  }

  void open(Int order) const {
    orders.left[order] = orders.start[order + 1] - orders.start[order];
    for (Int line = orders.start[order]; line < orders.start[order + 1]; ++line) {
      const Int sku = orders.sku[line];
      (wanted[sku]++ ? orders.next_line[last[sku] - 1] : first[sku]) = line + 1;
      last[sku] = line + 1;
      if (!cover[sku]) change_offers(sku, 1);
    }
  }

  // The oldest open line of the SKU, or -1.
  Int waiting(Int sku) const { return wanted[sku] ? first[sku] - 1 : -1; }

  // That line lacks nothing any more. Returns whether its order is complete.
  bool close(Int line) const {
    const Int sku = orders.sku[line];
    orders.lacks[line] = 0;
    first[sku] = orders.next_line[line];
    --wanted[sku];
    if (!cover[sku]) change_offers(sku, -1);
    return --orders.left[orders.order[line]] == 0;
  }

  void change_cover(Int sku, Int change) const {
    const Int before = cover[sku];
    cover[sku] += change;
    if (!before || !cover[sku]) change_offers(sku, -change * wanted[sku]);
  }

  // Calls the pod with 1, and releases it with -1.
  void call(Int pod, Int change) const {
    for (Int slot = shelves.pod_start[pod]; slot < shelves.pod_start[pod + 1]; ++slot)
      if (shelves.has_units(slot)) change_cover(shelves.slot_sku[slot], change);
  }

  void consider(Int pod, Int& best, Int& most) const {
    const Int lines = offer[pod] + mix_offer[shelves.pod_mix[pod]];
    if ((lines > most || (lines == most && pod < best)) && !shelves.away[pod]) {
      best = pod;
      most = lines;
    }
  }

  // The pod to call for an open order, or -1. With common SKUs, the other open orders must be
  // among those after it and before `next`.
  Int best_pod(Int order, Int next = 0) const {
    Int best = -1, most = 0, common = 0;
    for (Int line = orders.start[order]; line < orders.start[order + 1]; ++line) {
      const Int sku = orders.sku[line];
      if (!orders.lacks[line] || cover[sku]) continue;
      common |= shelves.common_bit[sku];
      if (shelves.common_bit[sku]) continue;
      for (Int k = shelves.holder_start[sku]; k < shelves.holder_end[sku]; ++k)
        consider(shelves.holders[k], best, most);
    }
    if (!common) return best;
    // Another pod can win only if it is the first of its mix, or serves a later order's rarer line.
    for (Int mix = 1; mix < shelves.mixes; ++mix)
      if ((mix & common) && shelves.first_with_mix[mix] >= 0)
        consider(shelves.first_with_mix[mix], best, most);
    for (Int line = orders.start[order + 1]; line < orders.start[next]; ++line) {
      const Int sku = orders.sku[line];
      if (waiting(sku) != line || shelves.common_bit[sku]) continue;
      for (Int k = shelves.holder_start[sku]; k < shelves.holder_end[sku]; ++k)
        if (shelves.pod_mix[shelves.holders[k]] & common) consider(shelves.holders[k], best, most);
    }
    return best;
  }
};
