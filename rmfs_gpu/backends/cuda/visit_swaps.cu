// The polish, where each line has one load to come from.
#include "list_rounds.cuh"

__device__ inline void run(const Team& team, const Arguments& given) {
  begin_swaps(team, given);
  list_rounds<false>(team, given);
}

KERNEL(visit_swaps)
