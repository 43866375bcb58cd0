// Breadth-first search for `grid_paths.py`, which says what each array holds.
using Int = long long;

extern "C" void path_lengths(Int cells, const int* edge_start, const int* neighbours, Int sources,
                             const int* source, Int targets, const int* target, int* steps,
                             int* queue, double* lengths) {
  for (Int from = 0; from < sources; ++from) {
    for (Int cell = 0; cell < cells; ++cell) steps[cell] = -1;
    queue[0] = source[from];
    steps[queue[0]] = 0;
    for (Int next = 0, end = 1; next < end; ++next) {
      const int cell = queue[next];
      for (int edge = edge_start[cell]; edge < edge_start[cell + 1]; ++edge) {
        const int neighbour = neighbours[edge];
        if (steps[neighbour] >= 0) continue;
        steps[neighbour] = steps[cell] + 1;
        queue[end++] = neighbour;
      }
    }
    for (Int to = 0; to < targets; ++to) lengths[from * targets + to] = steps[target[to]];
  }
}
