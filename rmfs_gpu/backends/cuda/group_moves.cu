// Grouping: all operators on one individual. A pod's first SKU is its centroid. Each lane scores a
// trade with no write, and those whose trades pass and share no pod make them at once.
#include "chain.cuh"

constexpr int BATCH = 32;  // trades of one kind, with one bearable loss
constexpr int PARTNERS = 12;  // of each SKU, the centroids that suit it best
constexpr int INHERITED_GROUPS = 4;  // of the father's, at most
constexpr int CANDIDATES = 2;  // for a new centroid, of which the most promising is tried
constexpr int RIVALS = 3;  // members of a full pod, of which the one that suits it least gives way
constexpr int SWEEPS = 3;  // over the members, after a new centroid
constexpr float HOPE = 30.0f;  // the most that further trades may then gain

struct Instance {
  const float* similarity;  // [centroid, member]
  const int* partners;  // [skus, PARTNERS]
  const int* skus;
  const int* pods;
  const int* width;  // the most room in a pod
  const int* rounds;  // in a call
  const int* recentrings;  // in a round
  const int* refills;  // trades for each SKU, after one that looks hopeful
  const float* trade_heat;  // the temperature of trades, over that of the call
};

struct Given {
  const int* centroid;  // [skus]
  const int* pod;
  const int* place;
  const int* room;  // [pods]
};

struct Written {
  int* centroid;
  int* pod;
  int* place;
  int* room;
};

struct Scratch {
  int* members;  // [pods, width]
  int* size;  // [pods]
  int* centroid;  // [pods], or NONE
  int* pod;  // [skus]
  int* place;
  int* saved_pod;
  int* saved_place;
  float* fit;  // [skus] to its centroid
  Ticket* claim;  // [pods]
};

struct Arguments {
  Call call;
  Instance instance;
  Given before;
  const int* father;  // each SKU's centroid, for CROSS
  Written after;  // null for SCORE
  Scratch scratch;
  int room;  // the length of each of an individual's arrays
};

// A SKU goes to a pod, in exchange for `other` unless that is NONE.
struct Trade {
  int sku, to, other;
};

enum Kind { MEMBER, CENTROID, OWN_CENTROID };
enum Aim { PARTNER, ANY_SKU, ANY_POD };

struct Groups {
  const Instance& instance;
  const Scratch& scratch;
  int* room;  // [pods]
  int skus, pods, width, turn;
  Random random, shared_random;  // the second is the same in all lanes

  __device__ float alike(int centroid, int sku) const {
    return instance.similarity[(long long)centroid * skus + sku];
  }
  __device__ int& member(int pod, int place) const { return scratch.members[pod * width + place]; }
  __device__ bool has_room(int pod) const { return scratch.size[pod] < room[pod]; }

  // What a pod gains if one SKU leaves and another takes its place. Either may be NONE.
  __device__ float gain_at(int pod, int leaving, int coming) const {
    const int centroid = scratch.centroid[pod];
    if (centroid == NONE) return alike(coming, coming);
    if (leaving != centroid)
      return (coming == NONE ? 0.0f : alike(centroid, coming)) -
             (leaving == NONE ? 0.0f : scratch.fit[leaving]);
    if (coming == NONE) return scratch.size[pod] == 1 ? -scratch.fit[leaving] : NEVER;
    float gain =
        alike(coming, scratch.pod[coming] == pod ? leaving : coming) - scratch.fit[leaving];
    for (int place = 1; place < scratch.size[pod]; ++place)
      gain += alike(coming, member(pod, place)) - scratch.fit[member(pod, place)];
    return gain;
  }

  __device__ float gain_of(const Trade& trade) const {
    const int from = scratch.pod[trade.sku];
    if (from != trade.to)
      return gain_at(from, trade.sku, trade.other) + gain_at(trade.to, trade.other, trade.sku);
    const bool recentres = trade.other == scratch.centroid[from] && trade.other != trade.sku;
    return recentres ? gain_at(from, trade.other, trade.sku) : NEVER;
  }

  __device__ void put(int sku, int pod, int place) const {
    member(pod, place) = sku;
    scratch.pod[sku] = pod;
    scratch.place[sku] = place;
    if (place == 0) scratch.centroid[pod] = sku;
  }

  __device__ void refit(int sku) const {
    const int pod = scratch.pod[sku], centroid = scratch.centroid[pod];
    scratch.fit[sku] = alike(centroid, sku);
    for (int place = 1; sku == centroid && place < scratch.size[pod]; ++place)
      scratch.fit[member(pod, place)] = alike(centroid, member(pod, place));
  }

  __device__ void carry_out(const Trade& trade) const {
    const int from = scratch.pod[trade.sku], place = scratch.place[trade.sku];
    if (trade.other == NONE) {
      put(member(from, --scratch.size[from]), from, place);
      if (!scratch.size[from]) scratch.centroid[from] = NONE;
      put(trade.sku, trade.to, scratch.size[trade.to]++);
    } else {
      put(trade.sku, trade.to, scratch.place[trade.other]);
      put(trade.other, from, place);
      refit(trade.other);
    }
    refit(trade.sku);
  }

  // By a warp. Makes the trades that are `wanted` and clash with none, and says if this one was.
  __device__ bool make(const Trade& trade, bool wanted) {
    if (WARP > 1) {
      if (!any_lane(wanted)) return false;
      const Ticket own = (Ticket)++turn * WARP + lane();
      const int from = scratch.pod[trade.sku];
      if (wanted)
        bid_in_warp(scratch.claim + from, own), bid_in_warp(scratch.claim + trade.to, own);
      __syncwarp();  // the pods are claimed
      wanted = wanted && scratch.claim[from] == own && scratch.claim[trade.to] == own;
    }
    if (wanted) carry_out(trade);
    __syncwarp();  // the trades are made
    return wanted;
  }

  // By a warp, from each SKU's pod and place.
  __device__ void load(const int* pod, const int* place) const {
    __syncwarp();  // the groups are no longer read
    for (int number : lanes(pods)) scratch.size[number] = 0, scratch.centroid[number] = NONE;
    __syncwarp();  // the pods are empty
    for (int sku : lanes(skus))
      put(sku, pod[sku], place[sku]), add_in_warp(scratch.size + pod[sku], 1);
    __syncwarp();  // the pods are filled
    for (int sku : lanes(skus)) scratch.fit[sku] = alike(scratch.centroid[pod[sku]], sku);
    __syncwarp();  // the fits are known
  }

  // By a warp: the objective, if each group had its best centroid.
  __device__ float best_total() const {
    float total = 0.0f;
    for (int pod : lanes(pods)) {
      float best = scratch.size[pod] ? NEVER : 0.0f;
      for (int candidate = 0; candidate < scratch.size[pod]; ++candidate) {
        float sum = 0.0f;
        for (int place = 0; place < scratch.size[pod]; ++place)
          sum += alike(member(pod, candidate), member(pod, place));
        best = greater(best, sum);
      }
      total += best;
    }
    return warp_sum(total);
  }
};

struct Search : Groups {
  __device__ Trade any_trade(int kind, int aim) {
    const int sku = random.under(skus);
    const int to = kind == OWN_CENTROID ? scratch.pod[sku]
                   : aim == PARTNER
                       ? scratch.pod[instance.partners[sku * PARTNERS + random.under(PARTNERS)]]
                   : aim == ANY_SKU ? scratch.pod[random.under(skus)]
                                    : random.under(pods);
    if (kind != MEMBER) return {sku, to, scratch.centroid[to]};
    const int size = scratch.size[to],
              place = 1 + random.under(size - 1 + has_room(to) * (size / 2 + 1));
    return {sku, to, place < size ? member(to, place) : has_room(to) ? NONE : scratch.centroid[to]};
  }

  // Returns this lane's gain. NONE stands for kinds and aims at random.
  __device__ float anneal(int batches, float temperature, int only_kind, int only_aim) {
    float gained = 0.0f;
    for (int batch = 0; batch < batches; ++batch) {
      const int drawn = shared_random.under(100), aimed = shared_random.under(100);
      const int kind = only_kind != NONE ? only_kind
                       : drawn < 5       ? CENTROID
                       : drawn < 7       ? OWN_CENTROID
                                         : MEMBER;
      const int aim = only_aim != NONE ? only_aim
                      : aimed < 20     ? PARTNER
                      : aimed < 95     ? ANY_SKU
                                       : ANY_POD;
      const float bearable = temperature * exponential(shared_random.bits());
      for ([[maybe_unused]] int move : lanes(BATCH)) {
        const Trade trade = any_trade(kind, aim);
        const bool is_slow = kind == MEMBER && !scratch.place[trade.sku] && trade.other != NONE;
        const float gain = is_slow ? NEVER : gain_of(trade);
        if (make(trade, gain >= -bearable)) gained += gain;
      }
    }
    return gained;
  }

  // A member's trade into a pod that has a centroid.
  __device__ Trade entering(int sku, int to) {
    if (has_room(to) || scratch.size[to] == 1)
      return {sku, has_room(to) ? to : scratch.pod[sku], NONE};
    const int centroid = scratch.centroid[scratch.pod[sku]];
    Best best{NEVER, NONE};
    for (int k = 0; k < RIVALS; ++k) {
      const int other = member(to, 1 + random.under(scratch.size[to] - 1));
      best.offer(alike(centroid, other) - scratch.fit[other], other);
    }
    return {sku, to, best.index};
  }

  // Of the other pods with a centroid, or of those of them with room. Its own, if there is none.
  __device__ int best_pod(int sku, bool with_room) const {
    int best = scratch.pod[sku];
    float most = NEVER;
    for (int pod = 0; pod < pods; ++pod) {
      const int centroid = scratch.centroid[pod];
      if (centroid == NONE || pod == scratch.pod[sku] || (with_room && !has_room(pod))) continue;
      if (alike(centroid, sku) > most) best = pod, most = alike(centroid, sku);
    }
    return best;
  }

  // Members that suit the pod better come to it. Returns this lane's gain.
  __device__ float attract(int pod) {
    float gained = 0.0f;
    for (int first = 0; first < skus; first += WARP) {
      const int sku = min(first + lane(), skus - 1);
      for (bool tries = first + lane() < skus; any_lane(tries);) {
        tries = tries && alike(scratch.centroid[pod], sku) > scratch.fit[sku] && scratch.place[sku];
        const Trade trade = tries ? entering(sku, pod) : Trade{sku, pod, NONE};
        const float gain = tries ? gain_of(trade) : NEVER;
        const bool made = make(trade, gain > 0);
        gained += made ? gain : 0.0f;
        tries = gain > 0 && !made;
      }
    }
    return gained;
  }

  // The pod's members go where they gain, or with `all` wherever there is room, the centroid last.
  __device__ float release(int pod, bool all, bool with_room) {
    float gained = 0.0f;
    for (int last = scratch.size[pod] - 1; last >= 0; last -= min(WARP, max(last, 1))) {
      const int place = last - lane();
      const int sku = member(pod, max(place, 0));
      for (bool tries = place > 0 || (all && last == 0 && lane() == 0); any_lane(tries);) {
        const Trade trade = tries ? entering(sku, best_pod(sku, with_room)) : Trade{sku, pod, NONE};
        const float gain = tries && trade.to != pod ? gain_of(trade) : NEVER;
        const bool wanted = gain > (all ? 0.5f * NEVER : 0.0f), made = make(trade, wanted);
        gained += made ? gain : 0.0f;
        tries = wanted && !made;
      }
    }
    return gained;
  }

  // A member that, as a centroid, would suit many better than their own. NONE if none was drawn.
  __device__ int promising_centroid() {
    Best best{NEVER, NONE};
    for (int k = 0; k < CANDIDATES; ++k) {
      const int candidate = shared_random.under(skus);
      const float* row = instance.similarity + (long long)candidate * skus;
      float sum = 0.0f;
      for (int sku : lanes(skus)) sum += greater(row[sku] - scratch.fit[sku], 0.0f);
      sum = warp_sum(sum) - scratch.fit[candidate];
      if (scratch.place[candidate]) best.offer(sum, candidate);
    }
    return best.index;
  }

  // A group gets a new centroid, or begins, or ends. That mostly loses at first, so it is judged
  // after the members have sorted themselves anew. Returns the gain.
  __device__ float recentre(float temperature) {
    const int way = shared_random.under(6);
    const bool ends = way == 0, begins = way == 1;
    const int centroid = ends ? NONE : promising_centroid();
    int pod = shared_random.under(pods), tried = 0;
    for (; tried < pods && begins == (scratch.size[pod] > 0); ++tried) pod = (pod + 1) % pods;
    if (tried == pods || (centroid == NONE && !ends)) return 0.0f;
    for (int sku : lanes(skus))
      scratch.saved_pod[sku] = scratch.pod[sku], scratch.saved_place[sku] = scratch.place[sku];
    float gained = 0.0f;
    if (!ends) {
      const Trade trade{centroid, pod, scratch.centroid[pod]};
      gained = lane() ? 0.0f : gain_of(trade);
      make(trade, lane() == 0);
    }
    const int sweeps = ends ? 1 : SWEEPS;
    for (int sweep = 0; sweep < sweeps; ++sweep) {
      if (!ends) gained += attract(pod);
      gained += release(pod, ends, ends || sweep % 2);
    }
    const float bearable = temperature * exponential(shared_random.bits());
    if (warp_sum(gained) >= -bearable - HOPE)
      gained += anneal(*instance.refills * skus / BATCH, 0.0f, MEMBER, ANY_SKU);
    gained = warp_sum(gained);
    if (gained >= -bearable) return gained;
    load(scratch.saved_pod, scratch.saved_place);
    return 0.0f;
  }

  // Two groups change pods if both fit, so that any can grow where pods differ.
  __device__ void trade_rooms() {
    const int shift = 1 + shared_random.under(pods);
    __syncwarp();  // the rooms are no longer read
    for (int pod : lanes(pods - shift)) {
      const int mine = room[pod], other = pod + shift;
      if (pod / shift % 2 || scratch.size[pod] > room[other] || scratch.size[other] > mine)
        continue;
      room[pod] = room[other], room[other] = mine;
    }
    __syncwarp();  // the rooms are traded
  }

  // By one lane: one of the father's groups forms again, as far as its centroid's pod has room.
  __device__ void inherit(const int* father, int centroid) const {
    const int pod = scratch.pod[centroid];
    if (scratch.place[centroid]) carry_out({centroid, pod, scratch.centroid[pod]});
    for (int sku = 0, place = 1; sku < skus; ++sku) {
      if (father[sku] != centroid || scratch.pod[sku] == pod) continue;
      while (place < scratch.size[pod] && father[member(pod, place)] == centroid) ++place;
      if (place < scratch.size[pod]) carry_out({sku, pod, member(pod, place)});
      else if (has_room(pod) && scratch.place[sku]) carry_out({sku, pod, NONE});
    }
  }
};

__device__ inline float search(Search& groups, const Arguments& given) {
  const Call& call = given.call;
  const int task = call.task, batches = 1 + groups.skus / 2;
  if (task == CROSS && lane() == 0)
    for (int count = 1 + groups.random.under(INHERITED_GROUPS); count--;)
      groups.inherit(given.father, given.father[groups.random.under(groups.skus)]);
  __syncwarp();  // the groups are inherited
  const bool rebuilds = task == REBUILD, improves = task == IMPROVE;
  const float temperature = improves         ? *call.temperature
                            : task == MUTATE ? uniform(groups.shared_random.bits())
                                             : 0.0f;
  const int kind = rebuilds ? *call.destroyer : NONE, aim = rebuilds ? *call.repairer : NONE;
  float gained = 0.0f;
  for (int round = improves ? *given.instance.rounds : task != CROSS; round--;) {
    for (int count = improves ? *given.instance.recentrings : 0; count--;)
      gained += groups.recentre(2 * temperature);
    gained += warp_sum(groups.anneal(task == MUTATE ? 1 : batches,
                                     *given.instance.trade_heat * temperature, kind, aim));
    groups.trade_rooms();
  }
  return gained;
}

__device__ inline void run(const Team& team, const Arguments& given) {
  if (!team.in_first_warp()) return;
  const Instance& instance = given.instance;
  const Scratch& scratch = given.scratch;
  const Written& after = given.after;
  const unsigned key = given.call.task == SCORE ? 0 : *given.call.key;
  Search groups{{instance,
                 scratch,
                 after.room,
                 *instance.skus,
                 *instance.pods,
                 *instance.width,
                 0,
                 {fold(key, lane()), 0},
                 {fold(key, WARP), 0}}};
  groups.load(given.before.pod, given.before.place);
  float value;
  if (given.call.task == SCORE) {
    value = -groups.best_total();
  } else {
    copy_padded(after.room, given.before.room, groups.pods, given.room);
    for (int pod : lanes(groups.pods)) scratch.claim[pod] = 0;
    __syncwarp();  // the rooms are known
    value = search(groups, given);
    copy_padded(after.pod, scratch.pod, groups.skus, given.room);
    copy_padded(after.place, scratch.place, groups.skus, given.room);
    for (int sku : lanes(given.room))
      after.centroid[sku] = sku < groups.skus ? scratch.centroid[scratch.pod[sku]] : 0;
  }
  if (lane() == 0) *given.call.value = value;
}

KERNEL(group_moves)
