// The polish, where SKUs have several slots. Lines travel with the load that serves them, and
// orders choose their pods anew at the end.
#include "list_rounds.cuh"

__device__ inline void run(const Team& team, const Arguments& given) {
  const LineChoice& choice = given.choice;
  begin_swaps(team, given);
  const bool chosen = *choice.first_choice != OPEN;
  for (int turn = chosen; turn < 2; ++turn) {
    if (turn) {
      const int* made = chosen ? choice.first_choice : choice.choice;
      list_lines(team, choice, made, given.shelves, given.by_sku);
      list_rounds<true>(team, given);
    }
    choose_loads(team, choice, given.shelves, given.by_sku, given.orders, given.count);
  }
}

KERNEL(copy_swaps)
